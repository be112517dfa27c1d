#!/bin/bash
# What an operator does with the package, under a real systemd. throwaway.sh runs this in its root.
# shellcheck source=tests/deploy/steps.sh
source "$(dirname "$0")/steps.sh"

export DEBIAN_FRONTEND=noninteractive
package=/home/package.deb
plugins=/usr/local/lib/rfid-gateway
dpkg-deb --extract $package /home/unpacked

get() { apt-get -qq --no-install-recommends --allow-downgrades "$@" </dev/null >/run/said 2>&1; }
said() { grep -E "$1" /run/said; }
runs_package() { is ActiveState ^active && is FragmentPath "^(/usr)?/lib/" && is ExecStart /usr/bin/; }
is_package_gone() {
    is LoadState not-found
    find /etc/systemd /opt /usr -name '*rfid-*' ! -path "$plugins*" | fails grep .
}
# Builds /home/VERSION.deb, whose service.py ends with the code in $2.
variant() {
    rm -rf /home/variant
    dpkg-deb --raw-extract $package /home/variant
    sed -i "s/^Version: .*/Version: $1/" /home/variant/DEBIAN/control
    cd /home/variant/usr/lib/rfid-gateway/packages/gateway
    sed -i "s/^__version__ = .*/__version__ = \"$1\"/" __init__.py
    echo "${2:-}" >>service.py
    cd /
    dpkg-deb -Znone --build /home/variant "/home/$1.deb" >/dev/null
}
start_traffic() {
    rm -f /run/passed
    systemd-run --quiet --unit traffic --working-directory /home/source \
        -E PYTHONPATH=/home/unpacked/usr/lib/rfid-gateway/packages \
        python3 -m tests.deploy.traffic 10001 /run/passed
    printf '[readers.gate]\nmodel = "feig-lr1002"\nmode = "buffered"\nport = "tcp://127.0.0.1:10001"\n' >>$config
    systemctl reload rfid-gateway
    soon is StatusText "^1 of "
}
start_collector() {
    sed -i -E 's/^#(.*__URL=)/\1/' /etc/rfid-gateway/collect.env
    systemctl --quiet enable --now rfid-collect
}
in_sqlite() {
    runuser -u rfid-collect -- python3 -c "import sqlite3, sys
for [row] in sqlite3.connect('file:$collected?mode=ro', uri=True).execute(sys.argv[1]): print(row)" "$1"
}
in_postgresql() { runuser -u postgres -- psql -Atc "$1" rfid; }
has_every_read() { $1 "SELECT tag_id FROM events WHERE type = 'read'" 2>/dev/null | LC_ALL=C sort | cmp -s /run/passed; }
# Each tag that has passed is in the database that $1 queries, once.
end_traffic() {
    systemctl kill --signal USR1 traffic
    soon test -s /run/passed
    soon has_every_read "$1"
    systemctl stop traffic
    echo "$(wc -l </run/passed) tags passed, and each was collected once"
}
start_afresh() {
    rm -rf ${collected%/*} $plugins
    systemctl stop mosquitto
    rm -f /var/lib/mosquitto/mosquitto.db
}

step "it installs with Python alone: no network, compiler or pip"
fails command -v cc
fails python3 -m pip --version 2>/dev/null
dpkg --install $package >/run/said 2>&1
said "is installed, and runs"
fails said Warning
runs_package
is UnitFileState ^enabled
is StatusText "^0 of 0 "
grep -q '^state_dir = "/var/lib/rfid-gateway"' $config
fails runuser -u nobody -- cat $config
systemd-analyze verify rfid-gateway.service rfid-collect.service
collector_is UnitFileState ^disabled
[[ -z $(dpkg --verify rfid-gateway) ]]

step "the manual page and the USB rule are in place, and the sandbox allows what it must"
get install libusb-1.0-0 man-db udev
[[ $(MANWIDTH=200 man rfid-gateway) == *"rfid-gateway reader setup"* ]]
if (($(udevadm --version) >= 254)); then udevadm verify /usr/lib/udev/rules.d/70-rfid-gateway.rules; fi
try_sandbox /usr/lib/rfid-gateway/bin/python

step "install.sh leaves the package alone"
pid=$(show MainPID)
for option in "" --uninstall --purge; do
    fails $installer ${option:+"$option"} 2>/run/said
    said "installed as a Debian package" >/dev/null
done
is MainPID "^$pid$"

step "while tags pass and no broker runs, an upgrade keeps the configuration"
start_traffic
before=$(md5sum $config)
variant 97.0
get install /home/97.0.deb
said "^rfid-gateway 97.0 is installed, and runs"
fails is MainPID "^$pid$"
[[ $(md5sum $config) == "$before" ]]

step "one that refuses the configuration fails, and the old process runs on"
pid=$(show MainPID)
variant 98.0
echo "nonsense = 1" >>$config
fails get install /home/98.0.deb
said "was running runs on"
is MainPID "^$pid$"
sed -i '$d' $config
dpkg --configure rfid-gateway | tail -1
fails is MainPID "^$pid$"

step "one that does not start says so, and the package before it mends that"
variant 99.0 "1 / 0"
fails get install /home/99.0.deb
said "DOES NOT RUN"
get install $package
runs_package

step "a new Python restarts the service"
pid=$(show MainPID)
get install --reinstall python3-minimal
has_another_process "$pid"

step "an upgrade leaves a disabled service so"
systemctl --quiet disable --now rfid-gateway
get install /home/97.0.deb
said "DOES NOT RUN. To start it"
is UnitFileState ^disabled
is ActiveState ^inactive
systemctl --quiet enable --now rfid-gateway

step "removing keeps the configuration and the journal, for the package or for install.sh"
get remove rfid-gateway
fails is ActiveState ^active
[[ -s $journal && ! -e /usr/lib/rfid-gateway && $(md5sum $config) == "$before" ]]
get install $package
runs_package
is UnitFileState ^enabled
get remove rfid-gateway
get install python3-venv
rm -r $drop_ins
sed -i '/^username\|^password_file/d' $config
$installer | tail -1

step "purging the removed package leaves what install.sh now uses"
get purge rfid-gateway
said "are kept"
systemctl restart rfid-gateway
get install $package
runs_package

step "no read was lost in all this"
get install mosquitto
start_collector
end_traffic in_sqlite

step "purging leaves nothing but the collected events"
get purge rfid-gateway
is_package_gone
fails getent passwd rfid-gateway
[[ -s $collected && ! -e ${config%/*} && ! -e ${journal%/*} ]]
start_afresh

step "four commands lead from a new reader to a first event"
systemctl start mosquitto
get install $package
systemd-run --quiet --unit reader -p StandardOutput=file:/run/reader.toml \
    rfid-gateway simulate feig-lr1002 --factory-fresh --listen 127.0.0.1:10002 --rate 5
soon grep -qs ^port /run/reader.toml
rfid-gateway probe tcp://127.0.0.1:10002 --name gate --mode buffered --yes >/run/said 2>&1
rfid-gateway reader setup gate --yes >/run/said 2>&1
timeout 60 rfid-gateway tail --count 1

step "status and support reach the service in its sandbox"
soon rfid-gateway status >/dev/null
rfid-gateway status
rfid-gateway support --out /run/support.zip
python3 -m zipfile --extract /run/support.zip /run/support
grep -rl "has started" /run/support
grep -rl "^rfid_reader_up" /run/support
systemctl restart rfid-gateway
systemctl stop reader
get purge rfid-gateway
start_afresh

step "a package that does not start gives way to the first release's install.sh again"
/home/first/deploy/install.sh | tail -2
start_traffic
before=$(md5sum $config)
fails get install /home/99.0.deb
said "was running runs on"
is ActiveState ^active
is FragmentPath ^/usr/local/
pid=$(show MainPID)
get purge rfid-gateway
is MainPID "^$pid$"
is UnitFileState ^enabled

step "a good one takes over, with the reads that wait, and the old paths still work"
get install $package
runs_package
[[ $(readlink -f /etc/systemd/system/multi-user.target.wants/rfid-gateway.service) == /usr/lib/* ]]
[[ $(md5sum $config) == "$before" && $(ls /opt/rfid-gateway) == current ]]
[[ -z $(find /usr/local/lib/systemd /etc/udev -name '*rfid*') ]]
/usr/local/bin/rfid-gateway check >/dev/null
/opt/rfid-gateway/current/bin/rfid-gateway check >/dev/null
systemctl start mosquitto
start_collector
end_traffic in_sqlite
get purge rfid-gateway
is_package_gone
start_afresh

step "the tests' own installation of PostgreSQL starts no service"
get install make
make -s -C /home/source test-programs TEST_PROGRAMS=pg_ctlcluster:postgresql >/run/said 2>&1
said "^Not started"
fails systemctl --quiet is-enabled postgresql
fails systemctl --quiet is-active "postgresql*"

step "install.sh of today, with a plug-in and a collector into PostgreSQL"
systemctl start mosquitto postgresql
soon runuser -u postgres -- createuser rfid-collect
runuser -u postgres -- createdb --owner rfid-collect rfid
write_plugin
install -D -m 644 <(echo /home/acme) /etc/rfid-gateway/plugins.txt
$installer | tail -2
printf '[readers.door]\nmodel = "acme-gate"\nmode = "buffered"\nport = "tcp://127.0.0.1:4001"\n' >>$config
start_traffic
echo "RFID_COLLECT_INTO=postgresql:///rfid?host=/run/postgresql" >>/etc/rfid-gateway/collect.env
start_collector
pid=$(show MainPID)

step "the package does not take over if the plug-in would not load, or the collector would stop"
mkdir -p $plugins/rfid_acme
echo "1 / 0" >$plugins/rfid_acme/__init__.py
fails get install $package
said 'plug-in "acme-gate" .* failed to load'
rm -r $plugins/rfid_acme
fails dpkg --configure rfid-gateway >/run/said 2>&1
said "apt install python3-psycopg"
is MainPID "^$pid$"

step "then it does, with both"
pid=$(collector MainPID)
get install python3-psycopg || dpkg --configure rfid-gateway >/run/said
said "is installed, and runs"
runs_package
[[ $(rfid-gateway check 2>&1) == *"door: acme-gate"* && $(ls /opt/rfid-gateway) == current ]]
collector_is FragmentPath "^(/usr)?/lib/"
collector_is UnitFileState ^enabled
fails collector_is MainPID "^($pid|0)$"
end_traffic in_postgresql

step "a plug-in is installed as the docs say"
rm -r $plugins
fails rfid-gateway check 2>/dev/null
get install python3-pip
pip install --quiet --root-user-action ignore --no-deps --upgrade --target $plugins /home/acme
systemctl restart rfid-gateway

step "no start has logged a fault of the gateway's own"
journalctl --unit "rfid-*" --all | fails grep "please report"
echo "All passed."
