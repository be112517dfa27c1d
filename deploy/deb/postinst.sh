# shellcheck shell=bash
# Sets the service up, or restarts it on the new version. See docs/dev/installer.md.

readonly AGAIN="Mend the cause above, then run: sudo dpkg --configure $NAME"
old= # The folder of the version that install.sh has put into use, if any.

should_run() {
    is_active $NAME && return
    is_enabled $NAME || return
    [[ ! -x /usr/sbin/policy-rc.d ]] || /usr/sbin/policy-rc.d $NAME start
}

refuse() {
    if is_active $NAME; then fail "$1. The version that was running runs on. $AGAIN"; fi
    fail "$1. The service DOES NOT RUN. $AGAIN"
}

bring_along() {
    mkdir -p "$PLUGIN_DIR"
    "$PROGRAM/bin/python" -I "$PROGRAM/plugins.py" "$old" "$PLUGIN_DIR" ||
        refuse "a plug-in would be lost"
    if grep -Eiqs "^\s*RFID_COLLECT_INTO=['\"]?postgres" "$COLLECTOR_CONFIG" &&
        ! "$PROGRAM/bin/python" -I -c 'import psycopg' 2>/dev/null; then
        echo "$COLLECTOR writes to PostgreSQL, which needs: sudo apt install python3-psycopg" >&2
        refuse "the collector would stop"
    fi
}

# The links stay, for the drop-ins and scripts that name those paths.
take_over() {
    link_to "$PROGRAM"
    rm -f "$UNIT" "$COLLECTOR_UNIT" "$RULE"
}

finish_taking_over() {
    local unit
    for unit in $NAME $COLLECTOR; do
        # Its link still names the unit of install.sh.
        if is_enabled "$unit"; then systemctl --quiet reenable "$unit"; fi
    done
    reload_managers
    remove_releases_but "$PROGRAM"
}

go_back() {
    local refusal
    systemctl stop $NAME
    if refusal=$(old_refuses "$old"); then
        echo "The version of install.sh cannot take over again. It says:"$'\n'"$refusal" >&2
        return
    fi
    switch_to "$old"
    if restart $NAME; then refuse "the new version does not start"; fi
}

start_gateway() {
    if restart $NAME; then return; fi
    show_log $NAME
    if [[ -n $old ]]; then go_back; fi
    fail "the service DOES NOT RUN: no reader is being read." \
        "The journal keeps its events; do not delete it. $AGAIN"
}

restart_collector() {
    if is_active $COLLECTOR && ! restart $COLLECTOR; then
        show_log $COLLECTOR
        fail "$COLLECTOR DOES NOT RUN. $AGAIN, and start $COLLECTOR"
    fi
}

report() {
    local state="DOES NOT RUN. To start it: sudo systemctl enable --now $NAME"
    if is_active $NAME; then
        state=runs.
    elif is_enabled $NAME; then
        state="starts at the next boot."
    fi
    echo "$("$PROGRAM/bin/$NAME" --version) is installed, and $state"
    if grep -Eqs '^\s*[^#[:space:]]' "$PLUGINS"; then
        echo "Only install.sh reads $PLUGINS. The package loads the plug-ins in $PLUGIN_DIR."
    fi
}

set_up() {
    local first=yes
    if [[ -e $SET_UP ]] || installer_in_use; then first=; fi
    if [[ $(readlink "$CURRENT") == "$HOME_DIR"/release-* ]]; then old=$(readlink "$CURRENT"); fi
    compile
    add_users
    configure "$PROGRAM/defaults"
    if [[ -n $old ]]; then bring_along; fi
    passes_check "$PROGRAM" || refuse "the new version does not pass \`$NAME check\` as the user $NAME"

    if [[ -n $first && $(systemctl is-enabled $NAME) != masked ]]; then
        systemctl --quiet enable $NAME
    fi
    touch "$SET_UP"
    if [[ -d $CURRENT ]]; then take_over; fi
    sync
    reload_managers
    if should_run; then start_gateway; fi
    restart_collector
    if compgen -G "$HOME_DIR/release-*" >/dev/null; then finish_taking_over; fi
    report
}

# Debian has replaced the Python from which the services would load their next module.
follow_python() {
    local unit
    compile
    for unit in $NAME $COLLECTOR; do
        if is_active "$unit" && ! restart "$unit"; then
            show_log "$unit"
            fail "$unit DOES NOT RUN with the new Python. $AGAIN"
        fi
    done
}

case $1 in
    configure | abort-remove)
        lock
        set_up
        ;;
    triggered) follow_python ;;
    abort-upgrade) compile ;;
esac
