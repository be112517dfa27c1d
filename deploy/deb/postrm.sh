# shellcheck shell=bash
# Only a purge deletes the configuration and the journal.

case $1 in
    remove) reload_managers ;;
    purge)
        if installer_in_use; then
            echo "$CONFIG_DIR and $STATE_DIR are kept: the installation by install.sh uses them."
        else
            purge
        fi
        ;;
esac
