#!/bin/bash
# The main job, by the installed package: reader, gateway, Mosquitto, database. arm.sh runs this.
set -euo pipefail
[[ -e /home/package.deb && $(uname -m) == aarch64 ]] || { echo "only for arm.sh" >&2; exit 2; }
trap 'echo "FAILED in line $LINENO: $BASH_COMMAND"; tail /tmp/*.log' ERR

readonly TAGS=200
soon() {
    for _ in {1..180}; do
        if "$@"; then return; fi
        sleep 1
    done
    return 1
}
has_collected() {
    python3 -c "import sqlite3, sys
events = sqlite3.connect('file:/tmp/events.db?mode=ro', uri=True)
counts = events.execute('SELECT count(*), count(DISTINCT tag_id) FROM events WHERE type = ?', ['read'])
sys.exit(counts.fetchone() != ($TAGS, $TAGS))" 2>/dev/null
}

echo "== the package installs on $(uname -m), with $(python3 --version)"
dpkg --install /home/package.deb | tail -1

echo "== probe finds a simulated reader"
mosquitto >/tmp/broker.log 2>&1 &
rfid-gateway simulate feig-lr1002 --mode buffered --listen 127.0.0.1:10001 --count $TAGS --rate 50 \
    >/tmp/reader.log 2>&1 &
soon grep -qs ^port /tmp/reader.log
rfid-gateway probe tcp://127.0.0.1:10001 --name gate --yes 2>/tmp/probe.log

echo "== its $TAGS reads reach a database, once each"
rfid-gateway collect --broker mqtt://127.0.0.1:1883 --into /tmp/events.db >/tmp/collect.log 2>&1 &
setpriv --reuid rfid-gateway --regid rfid-gateway --init-groups rfid-gateway run >/tmp/gateway.log 2>&1 &
gateway=$!
soon has_collected
rfid-gateway status
kill $gateway
wait $gateway
echo "All passed."
