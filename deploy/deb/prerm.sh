# shellcheck shell=bash
# An upgrade leaves the services running until the new version has passed `check`.

if [[ $1 == remove ]]; then
    if ! installer_in_use; then
        for unit in $NAME $COLLECTOR; do
            if systemd_runs; then systemctl stop "$unit"; fi
            systemctl --quiet disable "$unit"
        done
    fi
    if [[ $(readlink "$CURRENT") == "$PROGRAM" ]]; then rm -rf "$COMMAND" "$HOME_DIR"; fi
    rm -f "$SET_UP"
fi
remove_compiled
