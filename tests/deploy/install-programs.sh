#!/bin/bash
# Installs the Debian package of each program that is missing. Usage: install-programs.sh PROGRAM:PACKAGE...
# The tests start their own servers, so no package's service is started, now or at the next boot.
set -euo pipefail
export PATH=$PATH:/usr/sbin

missing=()
for pair in "$@"; do
    command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
done
((${#missing[@]})) || exit 0

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }
enabled() { systemctl list-unit-files --state=enabled --no-legend | cut -d ' ' -f 1 | sort; }
disable_new() {
    local new
    mapfile -t new < <(comm -13 <(echo "$before") <(enabled))
    if ((${#new[@]})); then
        as_root systemctl --quiet disable "${new[@]}"
        echo "Not started, and not enabled: ${new[*]}"
    fi
    as_root systemctl daemon-reload
}
if [[ -d /run/systemd/system ]]; then
    before=$(enabled)
    trap disable_new EXIT
fi

echo "Installing ${missing[*]}"
as_root apt-get update -qq
# With SYSTEMD_OFFLINE, systemctl ignores a package's request to start its service.
as_root env SYSTEMD_OFFLINE=1 DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends "${missing[@]}"
