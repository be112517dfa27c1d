# shellcheck shell=bash disable=SC2034
# What the package's scripts share. In each, this follows common.sh.

readonly PROGRAM=/usr/lib/$NAME
readonly PLUGIN_DIR=/usr/local/lib/$NAME
# It is missing until the first installation has enabled the service. An upgrade then keeps it as
# the operator has set it.
readonly SET_UP=$PROGRAM/set-up

# Its unit overrides ours. The service, its configuration and its journal are then not the package's.
installer_in_use() { [[ -e $UNIT ]]; }

# The service cannot write there, and would compile its source at each start. Python 3.13 would
# print hundreds of warnings about the style of epcpy.
compile() { $PROGRAM/bin/python -I -W ignore -m compileall -q -f -j 0 $PROGRAM/packages; }

remove_compiled() { find $PROGRAM -name __pycache__ -prune -exec rm -rf {} +; }

is_active() { systemd_runs && systemctl --quiet is-active "$1"; }
is_enabled() { systemctl --quiet is-enabled "$1" 2>/dev/null; }
