"""The staff desk's view in Chromium, on a real gateway with a simulated gate."""

import json
import time
from dataclasses import replace

from adapters.simulators import books
from gateway.journal import Stored
from gateway.web.alarms import MAX_ALARMS
from gateway.web.recent import MAX_EVENTS, Recent
from tests.support.browser import Browser
from tests.support.waiting import wait_until

TOKEN = "correct horse+battery&staple"
MARKUP = "<img src=x onerror=f()>"
# Notes each tone that the page starts, and the loudest sample that reaches the speaker.
# The time for which trouble has lasted stands still, but for what is `skipped`.
LISTENER = """
const { start } = OscillatorNode.prototype, { connect } = GainNode.prototype;
window.loudest = window.skipped = 0;
OscillatorNode.prototype.start = function (...when) {
  sessionStorage.tones = `${sessionStorage.tones ?? ""} ${this.type}`;
  start.apply(this, when);
};
GainNode.prototype.connect = function (target) {
  const meter = new AnalyserNode(this.context, { fftSize: 32768 });
  const samples = new Float32Array(32768);
  if (target === this.context.destination) connect.call(this, meter);
  setInterval(() => {
    meter.getFloatTimeDomainData(samples);
    loudest = Math.max(loudest, ...samples);
  }, 200);
  return connect.call(this, target);
};
performance.now = () => skipped;
"""


class Desk:
    def __init__(self, browser, gate):
        self.browser = browser
        self.gate = gate

    def carry(self, book, *shown, **read):
        assert self.gate.present(book, **read)
        self.browser.wait_for("#alarms", *shown)

    def new_tones(self):
        """Those since the last call. A tone starts before its alarm is shown."""
        script = "[sessionStorage.tones ?? '', sessionStorage.tones = ''][0]"
        return self.browser.evaluate(script).split()

    def set_offline(self, offline):
        limits = {"latency": 0, "downloadThroughput": -1, "uploadThroughput": -1}
        self.browser.call("Network.emulateNetworkConditions", offline=offline, **limits)


def test_a_librarian_sees_and_hears_the_gate(gateway, readers, tmp_path):
    keys = {"security_gate": True, "antenna_names": {"1": "north door"}, "health_interval_s": 1}
    gate = readers.add("gate", afi=0x07, relay_s=2, data_blocks=12, rssi=True, settings=keys)
    gateway.configure(http={"token": TOKEN})
    gateway.start(wait=False)
    with Browser(tmp_path / "browser") as browser:
        desk = Desk(browser, gate)
        browser.emulate(320, 640)
        browser.call("Emulation.setTimezoneOverride", timezoneId="Asia/Kathmandu")
        browser.call("Page.enable")
        browser.call("Page.addScriptToEvaluateOnNewDocument", source=LISTENER)
        gateway.wait_for_log("has started")
        browser.open(f"http://gate.localhost:{gateway.http_port}/desk/")
        browser.wait_for("form", "Show the page")
        browser.evaluate(f"document.forms[0].token.value = {TOKEN!r}")
        browser.click("button")
        browser.wait_for("body", "Watching gate", "The sound is off.")

        alarms_are_named_and_sound_once_the_sound_is_on(desk, gateway)
        none_is_missed_or_repeated(desk, gateway)
        it_says_when_it_cannot_show_alarms(desk, gateway, readers)
        assert browser.told("Runtime.exceptionThrown") == []


def alarms_are_named_and_sound_once_the_sound_is_on(desk, gateway):
    browser = desk.browser
    desk.carry(books.book(2), "Middlemarch Item 300000002", "New · gate · north door")
    [alarm] = json.loads(gateway.get("/desk.json")[1])["alarms"]
    minute = (int(alarm["time"][14:16]) + 45) % 60  # Kathmandu is 5:45 ahead.
    assert browser.text("#alarms time").endswith(f":{minute:02}:{alarm['time'][17:19]}")
    assert browser.evaluate("document.title") == "ALARM · pi"
    assert desk.new_tones() == []

    browser.press("#sound")
    browser.wait_for("#sound", "Turn sound off")
    wait_until(lambda: browser.evaluate("loudest") > 0.1, "a sample at the speaker")
    assert desk.new_tones() == ["square"]

    marked = replace(books.book(3), memory=bytearray(books.elements("4711", title=MARKUP)))
    desk.carry(marked, f"{MARKUP} Item 4711")
    assert desk.new_tones() == ["square"]
    assert browser.evaluate("alarms.querySelector('img')") is None
    assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")

    old = replace(books.blank(4), afi=0x07)
    desk.carry(old, f"Tag {old.hex}", age_s=600)
    assert old.hex in browser.text("#alarms > :last-child:not(.new)")
    assert desk.new_tones() == []


def none_is_missed_or_repeated(desk, gateway):
    browser = desk.browser
    desk.set_offline(True)
    browser.wait_for("#trouble", "Alarms may not show here", "has not answered since")
    desk.gate.present(books.book(5))
    gateway.wait_until(lambda: "300000005" in gateway.get("/desk.json")[1], "the alarm")
    gateway.kill()
    gateway.start()
    desk.set_offline(False)
    browser.wait_for("body", "Watching gate", "300000005", "Middlemarch")
    assert desk.new_tones() == ["square"]

    browser.evaluate("alarms.replaceChildren(), alarms.id = 'before'")
    browser.call("Page.reload")
    browser.wait_for("#alarms", "300000005", "Middlemarch")
    browser.press("h1")  # Whether a reload needs another click is up to the browser.
    browser.wait_for("#sound", "Turn sound off")
    assert desk.new_tones() == []

    browser.set_window("minimized")
    wait_until(lambda: browser.evaluate("document.hidden"), "the tab to be hidden")
    desk.carry(books.book(7), "300000007")
    assert desk.new_tones() == ["square"]
    browser.set_window("normal")


def it_says_when_it_cannot_show_alarms(desk, gateway, readers):
    browser = desk.browser
    desk.gate.parameters.install(4, "00 00 00 00 0B")
    desk.gate.cut()
    browser.wait_for("#trouble", "gate gives no alarms", "AFI filter is off")
    readers.unplug("gate")
    browser.wait_for("#trouble", "gate is offline")
    browser.evaluate("skipped = 20_000")
    assert wait_until(desk.new_tones, "a tone for the trouble") == ["triangle"]

    gateway.config["readers"]["gate"]["security_gate"] = False
    gateway.reload()
    browser.wait_for("#trouble", "No reader has security_gate")
    gateway.configure(http={"token": TOKEN.upper()})
    gateway.reload()
    browser.wait_for("body", "Not watching", "token has changed")


def stored(number, type_="gate_alarm", *, minute=30, **fields):
    times = {"time": f"2026-03-02T09:{minute:02}:00.000Z", "received": "2026-03-02T09:30:00.000Z"}
    event = {"id": str(number), "type": type_, "gateway": "pi", "reader": "gate", **times, **fields}
    event["tag"] = {"id": "E004", "protocol": "iso15693"}
    return Stored(0, type_, json.dumps(event).encode(), time.monotonic())


def test_neither_other_events_nor_an_older_backlog_push_an_alarm_out():
    recent = Recent()
    recent.add("gate", [stored("new"), *[stored(0, "read")] * 2 * MAX_EVENTS])
    recent.add("exit", [stored(number, minute=10) for number in range(2 * MAX_ALARMS)])
    newest, *older = recent.alarms.latest()
    assert (newest["id"], len(older)) == ("new", MAX_ALARMS - 1)
    assert older[0]["id"] == str(2 * MAX_ALARMS - 1)
    assert newest["age_s"] < 1200 <= older[0]["age_s"]


def test_the_desk_names_no_patron():
    recent = Recent()
    card = {"format": "iso28560-3", "item_id": "P-4711", "usage": "patron", "usage_code": 8}
    recent.add("gate", [stored(1, library=card)])
    assert "P-4711" not in str(recent.alarms.latest())
