# shellcheck shell=bash disable=SC2034
# What install.sh and the package's scripts both do. Each script of the package begins with a copy.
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
readonly MUST_STAY_UP_S=5

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

lock() {
    cd / # The service's user may have no access to the caller's folder.
    exec {lock}>/run/$NAME-install.lock
    flock --nonblock "$lock" || fail "another installation of $NAME is running"
}

# Not `uname -m`: many a Pi runs a 32-bit system on a 64-bit kernel.
require_64_bit() {
    [[ $(getconf LONG_BIT) == 32 ]] || return 0
    local kernel
    kernel=$(uname -m)
    [[ $kernel == *64 ]] && kernel=", although its kernel is 64-bit ($kernel)" || kernel=
    fail "this is a 32-bit system ($(dpkg --print-architecture))$kernel." \
        "$NAME needs 64-bit Raspberry Pi OS or Debian; write such an image to the card"
}

# Not so while an image is being prepared.
systemd_runs() { [[ -d /run/systemd/system ]]; }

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

# Takes the first configuration from the copy of the project in $1.
configure() {
    install -d -m 750 -g $NAME $CONFIG_DIR
    if [[ ! -e $CONFIG ]]; then
        # With `state_dir` in the file, commands that systemd did not start find the journal too.
        install -m 640 -g $NAME /dev/null $CONFIG.new
        sed -E 's/^# (state_dir = "[^"]*")/\1  /' "$1/config/gateway.toml" >$CONFIG.new
        mv $CONFIG.new $CONFIG
    fi
    [[ -e $COLLECTOR_CONFIG ]] || install -m 600 "$1/deploy/collect.env" $COLLECTOR_CONFIG
}

passes_check() { runuser -u $NAME -- "$1/bin/$NAME" check >/dev/null; }

link_to() {
    sync --file-system "$1" # After a power cut, the link must not name half-written files.
    ln -sfn "$1" $CURRENT.new
    mv -T $CURRENT.new $CURRENT
    ln -sfn $CURRENT/bin/$NAME $COMMAND
}

# Puts a version that install.sh has built into use.
switch_to() {
    install -D -m 644 "$1/${UNIT##*/}" $UNIT
    if [[ -e $1/$COLLECTOR.service ]]; then
        install -m 644 "$1/$COLLECTOR.service" $COLLECTOR_UNIT
    else
        remove_unit $COLLECTOR_UNIT
    fi
    install -D -m 644 "$1/${RULE##*/}" $RULE
    link_to "$1"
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

# Succeeds, and says why, if the version in $1 would refuse to start: a newer one may have changed
# the journal's format, or the configuration may have a key that only the newer one knows.
old_refuses() {
    local said status=0
    said=$(runuser -u $NAME -- env STATE_DIRECTORY=$STATE_DIR "$1/bin/$NAME" journal status 2>&1) ||
        status=$?
    [[ $status == 2 || $said == *"run the newer release"* ]] && echo "$said"
}

remove_releases_but() { find $HOME_DIR -maxdepth 1 -name 'release-*' ! -path "$1" -exec rm -rf {} +; }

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
