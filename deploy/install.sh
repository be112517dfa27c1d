#!/bin/bash
# Installs, upgrades or removes rfid-gateway on Raspberry Pi OS or Debian. See docs/how-to/install.md.
#
# Each version is built in a folder of its own, with its units and its udev rule, while the old one
# runs on. One link says which is in use, so going back is the same step as going forward.
set -euo pipefail
umask 022
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

readonly NAME=rfid-gateway
readonly HOME_DIR=/opt/$NAME
readonly CURRENT=$HOME_DIR/current
readonly CONFIG_DIR=/etc/$NAME
readonly CONFIG=$CONFIG_DIR/gateway.toml
readonly STATE_DIR=/var/lib/$NAME
readonly COMMAND=/usr/local/bin/$NAME
readonly UNIT=/usr/local/lib/systemd/system/$NAME.service
readonly COLLECTOR=rfid-collect
readonly COLLECTOR_CONFIG=$CONFIG_DIR/collect.env
readonly PLUGINS=$CONFIG_DIR/plugins.txt
readonly COLLECTOR_DIR=/var/lib/$COLLECTOR
readonly COLLECTOR_UNIT=/usr/local/lib/systemd/system/$COLLECTOR.service
readonly RULE=/etc/udev/rules.d/70-$NAME.rules
readonly PACKAGES=(ca-certificates libusb-1.0-0 python3 python3-venv systemd udev)
readonly MUST_STAY_UP_S=5

checkout=$(dirname "$(dirname "$(readlink -f "$0")")")
old= # The folder of the version that was in use, if any.
new=
switched=

usage() {
    cat <<END
Usage: sudo $0 [--uninstall | --purge]

Installs $NAME from this folder as a service, or upgrades it.
The unit $COLLECTOR is installed too, and not enabled.

  --uninstall  remove the services; keep the configuration and the journal
  --purge      remove those too, with any events that were not delivered;
               a database of $COLLECTOR is kept
END
}

fail() {
    echo "install.sh: $*" >&2
    exit 1
}

# Not so while an image is being prepared.
systemd_runs() { [[ -d /run/systemd/system ]]; }

install_packages() {
    local package missing=()
    command -v apt-get >/dev/null || fail "this needs Raspberry Pi OS or Debian"
    for package in "${PACKAGES[@]}"; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
}

build() {
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "Python 3.11 or newer is needed (Debian 12), and this is $(python3 --version)"
    mkdir -p "$HOME_DIR"
    new=$(mktemp -d "$HOME_DIR/release-XXXXXX")
    chmod 755 "$new"
    echo "Building $new"
    python3 -m venv "$new"
    local plugins=()
    [[ ! -e $PLUGINS ]] || plugins=(--requirement "$PLUGINS")
    "$new/bin/pip" install --quiet --no-cache-dir --disable-pip-version-check \
        --only-binary :all: "${checkout}[postgresql,usb]" "${plugins[@]}"
    install -m 644 "$checkout"/systemd/*.service "$checkout/deploy/${RULE##*/}" "$new"
}

add_user() {
    getent group "$1" >/dev/null || groupadd --system "$1"
    getent passwd "$1" >/dev/null ||
        useradd --system --gid "$1" --home-dir "$2" --shell /usr/sbin/nologin "$1"
}

remove_user() {
    if getent passwd "$1" >/dev/null; then userdel "$1"; fi
    if getent group "$1" >/dev/null; then groupdel "$1"; fi
}

add_users() {
    add_user $NAME $STATE_DIR
    add_user $COLLECTOR $COLLECTOR_DIR
    usermod --append --groups dialout $NAME
    install -d -m 700 -o $NAME -g $NAME $STATE_DIR
}

configure() {
    install -d -m 750 -g $NAME $CONFIG_DIR
    if [[ ! -e $CONFIG ]]; then
        # With `state_dir` in the file, commands that systemd did not start find the journal too.
        install -m 640 -g $NAME /dev/null $CONFIG.new
        sed -E 's/^# (state_dir = "[^"]*")/\1  /' "$checkout/config/gateway.toml" >$CONFIG.new
        mv $CONFIG.new $CONFIG
    fi
    [[ -e $COLLECTOR_CONFIG ]] || install -m 600 "$checkout/deploy/collect.env" $COLLECTOR_CONFIG
    runuser -u $NAME -- "$new/bin/$NAME" check >/dev/null ||
        fail "the new version does not pass \`$NAME check\` as the user $NAME"
}

switch_to() {
    install -D -m 644 "$1/${UNIT##*/}" $UNIT
    if [[ -e $1/$COLLECTOR.service ]]; then
        install -m 644 "$1/$COLLECTOR.service" $COLLECTOR_UNIT
    else
        remove_unit $COLLECTOR_UNIT
    fi
    install -D -m 644 "$1/${RULE##*/}" $RULE
    sync --file-system "$1" # After a power cut, the link must not name half-written files.
    ln -sfn "$1" $CURRENT.new
    mv -T $CURRENT.new $CURRENT
    ln -sfn $CURRENT/bin/$NAME $COMMAND
    systemctl --quiet enable $NAME
    sync
    reload_managers
}

remove_unit() {
    [[ -e $1 ]] || return 0
    if systemd_runs; then systemctl stop "${1##*/}"; fi
    systemctl --quiet disable "${1##*/}"
    rm "$1"
}

reload_managers() {
    if systemd_runs; then systemctl daemon-reload; fi
    if [[ -S /run/udev/control ]]; then
        udevadm control --reload
        udevadm trigger --subsystem-match=usb --attr-match=idVendor=0ab1
    fi
}

# Succeeds if the service gets ready and stays up.
restart() {
    systemd_runs || return 0
    local pid
    systemctl restart "$1" || return
    pid=$(systemctl show --value --property MainPID "$1")
    sleep $MUST_STAY_UP_S
    [[ $pid != 0 && $pid == "$(systemctl show --value --property MainPID "$1")" ]]
}

show_log() { journalctl --unit "$1" --lines 20 --no-pager >&2; }

# Succeeds, and says why, if the old version would refuse to start: the new one may have changed the
# journal's format, or the configuration may have a key that only the new one knows.
old_refuses() {
    local said status=0
    said=$(runuser -u $NAME -- env STATE_DIRECTORY=$STATE_DIR "$old/bin/$NAME" journal status 2>&1) ||
        status=$?
    [[ $status == 2 || $said == *"run the newer release"* ]] && echo "$said"
}

# A copy of the journal from before is no way back: it lacks what the new version has read since.
stay_on_new() {
    echo "install.sh: the old version cannot take over again. It says:"$'\n'"$1" >&2
    switch_to "$new"
    if restart $NAME; then
        fail "the new version stays in use, and runs; run this again to finish the upgrade"
    fi
    fail "the new version stays in use, and DOES NOT RUN: no reader is being read." \
        "The journal keeps its events; do not delete it." \
        "Mend what \`journalctl -u $NAME\` shows, and run this again"
}

roll_back() {
    trap '' HUP INT PIPE TERM
    set +e
    local refusal
    if [[ -z $old ]]; then
        [[ $CURRENT -ef $new ]] || rm -rf "$new"
        fail "the installation failed; mend the cause above and run this again"
    fi
    if [[ -n $switched ]]; then
        # Or the new version might yet change the journal, after the old one was asked.
        if systemd_runs; then systemctl stop $NAME; fi
        if refusal=$(old_refuses); then stay_on_new "$refusal"; fi
        switch_to "$old"
        if ! restart $NAME; then
            show_log $NAME
            fail "the upgrade failed, and the old version DOES NOT RUN either: no reader is being" \
                "read. The journal keeps its events. Mend the cause above, and run this again"
        fi
    fi
    [[ $CURRENT -ef $new ]] || rm -rf "$new"
    fail "the upgrade failed; the old version stays in use"
}

install_or_upgrade() {
    [[ -f $checkout/pyproject.toml ]] || fail "run this from a whole copy of the project"
    if [[ -d $CURRENT ]]; then old=$(readlink $CURRENT); fi
    trap roll_back EXIT
    trap 'exit 1' HUP INT TERM
    install_packages
    build
    add_users
    configure
    switched=yes
    switch_to "$new"
    if ! restart $NAME; then
        show_log $NAME
        fail "the new version does not run"
    fi
    trap - EXIT
    if systemd_runs && systemctl --quiet is-active $COLLECTOR && ! restart $COLLECTOR; then
        show_log $COLLECTOR
        fail "$NAME is upgraded and runs, but $COLLECTOR DOES NOT RUN; mend the cause above"
    fi
    find $HOME_DIR -maxdepth 1 -name 'release-*' ! -path "$new" -exec rm -rf {} +

    local state="starts at the next boot"
    if systemd_runs; then state=runs; fi
    echo "$($COMMAND --version) is installed, and $state."
    [[ -n $old ]] || echo "Put your broker and readers in $CONFIG, then: sudo systemctl reload $NAME"
}

uninstall() {
    remove_unit $UNIT
    remove_unit $COLLECTOR_UNIT
    rm -rf $RULE $COMMAND $HOME_DIR
    reload_managers
}

purge() {
    rm -rf $CONFIG_DIR $STATE_DIR /etc/systemd/system/{$NAME,$COLLECTOR}.service.d
    remove_user $NAME
    # It may hold the only copy of a whole fleet's events.
    if [[ -d $COLLECTOR_DIR ]] && ! rmdir $COLLECTOR_DIR 2>/dev/null; then
        echo "The collected events in $COLLECTOR_DIR are kept, and so is the user $COLLECTOR."
    else
        remove_user $COLLECTOR
    fi
}

case "$*" in
    "" | --uninstall | --purge) ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && exit 2 ;;
esac
((EUID == 0)) || fail "this needs root: sudo $0 $*"
cd / # The service's user may have no access to the caller's folder.
exec {lock}>/run/$NAME-install.lock
flock --nonblock "$lock" || fail "another install.sh is running"

case "$*" in
    "") install_or_upgrade ;;
    --uninstall)
        uninstall
        echo "$NAME is removed. $CONFIG_DIR, $STATE_DIR and their user are kept."
        ;;
    --purge)
        uninstall
        purge
        echo "$NAME is removed, with its configuration, journal and user."
        ;;
esac
