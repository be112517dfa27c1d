#!/bin/bash
# What an operator does with install.sh over the years, under a real systemd. throwaway.sh runs this in its root.
# shellcheck source=tests/deploy/steps.sh
source "$(dirname "$0")/steps.sh"

step "the service starts at boot, without a broker"
soon is ActiveState ^active
systemd-analyze verify rfid-gateway.service
systemd-analyze security rfid-gateway | tail -1
fails runuser -u nobody -- cat $config
if (($(udevadm --version) >= 254)); then udevadm verify /etc/udev/rules.d/70-rfid-gateway.rules; fi

step "the sandbox allows libusb, asking the clock and a credential; it forbids writing to /etc"
try_sandbox /opt/rfid-gateway/current/bin/python

step "a reload adds a serial reader"
systemd-run --quiet -p StandardOutput=file:/run/reader.toml \
    rfid-gateway simulate feig-lr1002 --mode buffered --pty --count 5 --rate 50
soon grep -qs ^port /run/reader.toml
link=$(sed -n 's/^port = "\(.*\)".*/\1/p' /run/reader.toml)
terminal=$(readlink -f "$link") # The link is in /tmp, which the service does not share.
chgrp dialout "$terminal"
chmod 660 "$terminal"
sed "s|$link|$terminal|" /run/reader.toml >>$config
pid=$(show MainPID)
systemctl reload rfid-gateway
soon is StatusText "^1 of 1 .* 5 events"
sudo rfid-gateway journal status

step "a bad file fails the reload and the upgrade, and the service runs on"
cp $config /run/good.toml
echo "nonsense = 1" >>$config
fails systemctl reload rfid-gateway
fails $installer
is MainPID "^$pid$"
is ActiveState ^active

step "a bad file stops a start, without a loop"
fails systemctl restart rfid-gateway
sleep 3
is ActiveState failed
is ExecMainStatus ^2$
sudo rfid-gateway journal status --state-dir /var/lib/rfid-gateway >/dev/null
cat /run/good.toml >$config
systemctl start rfid-gateway

step "a killed service and a frozen one come back"
for signal in KILL STOP; do
    pid=$(show MainPID)
    kill -$signal "$pid"
    soon has_another_process "$pid"
done
journalctl -u rfid-gateway | grep "Watchdog timeout"

step "a version that does not build, or does not start, leaves the old one running"
before=$(kept)
release=$(readlink /opt/rfid-gateway/current)
for broken in pyproject.toml gateway/service.py; do
    cp -r /home/source /home/broken
    echo "1 / 0" >>/home/broken/$broken
    fails /home/broken/deploy/install.sh 2>&1 | tail -1
    rm -r /home/broken
    is ActiveState ^active
    [[ $(echo /opt/rfid-gateway/release-*) == "$release" && $(kept) == "$before" ]]
done

step "one that changes the journal's format before it fails stays in use, and says so"
cp -r /home/source /home/broken
echo "$(set_format 99); 1 / 0" >>/home/broken/gateway/service.py
fails /home/broken/deploy/install.sh >/run/said 2>&1
tail -3 /run/said
grep -q "new version stays in use, and DOES NOT RUN" /run/said
[[ $(readlink /opt/rfid-gateway/current) != "$release" ]]
systemctl stop rfid-gateway
runuser -u rfid-gateway -- python3 -c "$(set_format 2)"

step "an upgrade keeps the configuration and the journal, and adds the listed plug-ins"
write_plugin
echo /home/acme >/etc/rfid-gateway/plugins.txt
sed -i 's/^__version__ = .*/__version__ = "99.0"/' /home/source/gateway/__init__.py
$installer
[[ $(rfid-gateway --version) == *99.0 && ! -e $release && $(kept) == "$before" ]]
[[ $(sudo -u rfid-gateway rfid-gateway schema config) == *acme-gate* ]]

step "so does uninstalling, and installing again"
$installer --uninstall
is LoadState not-found
[[ ! -e /opt/rfid-gateway && ! -L /usr/local/bin/rfid-gateway ]]
$installer
[[ $(kept) == "$before" ]]

step "the reads that waited through all this reach a broker"
systemctl start mosquitto
soon is StatusText "broker connected, 0 events"

step "the collector is not enabled, and without a broker's name it stops without a loop"
collector_is UnitFileState ^disabled
systemctl start rfid-collect || true
soon collector_is ActiveState ^failed
collector_is ExecMainStatus ^2$

step "with a name and a credential it fetches those reads, and its group can see them"
install -D -m 600 /root/password /etc/credstore/rfid-collect-password
sed -i -E 's/^#(.*__(URL|USERNAME|PASSWORD_FILE)=)/\1/' /etc/rfid-gateway/collect.env
systemctl --quiet enable --now rfid-collect
soon has_collected 5
fails runuser -u nobody -- cat $collected

step "an upgrade restarts it"
pid=$(collector MainPID)
$installer
collector_is ActiveState ^active
fails collector_is MainPID "^$pid$"

step "purging leaves nothing but the collected events"
$installer --purge
collector_is LoadState not-found
[[ -s $collected && -z $(find /etc/systemd /usr/local -name 'rfid-collect*') ]]
rm -r ${collected%/*}
$installer --purge
fails getent passwd rfid-collect
fails getent passwd rfid-gateway
[[ -z $(find /etc /opt /usr/local /var/lib -name '*rfid-gateway*') ]]

step "a first installation under systemd starts the service"
$installer
is ActiveState ^active
echo "All passed."
