#!/bin/bash
# Tries the installer in a new Debian root, then boots that without a network for scenario.sh.
# Needs root, debootstrap and systemd-container. Usage: throwaway.sh SUITE [MIRROR]
set -euo pipefail

checkout=$(readlink -f "$(dirname "$0")/../..")
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
container() { systemd-nspawn --quiet --register=no --keep-unit --directory "$root" "$@"; }

debootstrap --variant=minbase --include=ca-certificates,dbus,sudo,systemd-sysv \
    "${1:?name a suite, such as bookworm}" "$root" "${@:2}" >/dev/null
mkdir "$root/home/source"
git -C "$checkout" archive HEAD | tar -x -C "$root/home/source"
# pip trusts what this host trusts.
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host.crt"
printf '[global]\ncert = /etc/host.crt\n' >"$root/etc/pip.conf"

container --pipe bash -e <<'END'
/home/source/deploy/install.sh </dev/null | tail -2
/opt/rfid-gateway/current/bin/pip download -q -d /home/wheels \
    '/home/source[postgresql,usb]' hatchling
printf '[global]\nno-index = true\nfind-links = /home/wheels\n' >/etc/pip.conf
DEBIAN_FRONTEND=noninteractive apt-get install -qq mosquitto </dev/null >/dev/null
systemctl --quiet disable mosquitto
END

cat >"$root/etc/systemd/system/scenario.service" <<'END'
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
Type=oneshot
ExecStart=/home/source/tests/deploy/scenario.sh
StandardOutput=file:/home/scenario.log
TimeoutStartSec=15min
END
# Unlike a real host, a container may not ask the clock by default. It still cannot set it.
container --private-network --console=passive --system-call-filter="adjtimex clock_adjtime" \
    --boot systemd.unit=scenario.service >/dev/null
cat "$root/home/scenario.log"
grep -q "^All passed" "$root/home/scenario.log"
