"""The page in Chromium. One browser serves one long visit, since starting it is what costs."""

import signal
from threading import Thread

from adapters.links.addresses import Endpoint
from gateway.web import server
from tests.support.browser import Browser
from tests.support.ports import HOST, free_port
from tests.support.readers import pass_tags
from tests.support.waiting import wait_until

TOKEN = "correct horse+battery&staple"
MARKUP = "<img src=x onerror=alert(1)>"
FITS = "document.documentElement.scrollWidth <= innerWidth"


def test_an_installer_watches_the_gate(gateway, readers, broker, site, tmp_path):
    gate = readers.add("gate", antenna=True, rssi=True)
    readers.add("exit")
    gateway.configure(http={"token": TOKEN})
    gateway.start(wait=False)
    with Browser(tmp_path / "browser") as browser:
        browser.emulate(320, 640)
        gateway.wait_for_log("has started")
        # Chromium takes this name to loopback by itself, and to the gateway it is a stranger's.
        address = f"http://gate.localhost:{gateway.http_port}/"
        browser.open(address)
        enter(browser, "a guess")
        browser.wait_for(".notice", "not this gateway's token")
        enter(browser, TOKEN)
        browser.wait_for("body", "All is well", "Connected", "2 of 2 online")

        reads_appear_while_reader_and_broker_fail(browser, gate, readers, broker)
        the_page_fits_and_follows_the_dark(browser)

        gateway.configure(http={"token": TOKEN.upper()})
        gateway.write_config()
        gateway.signal(signal.SIGHUP)
        enter(browser, TOKEN.upper())
        browser.wait_for("#backlog", "151 events")
        gateway.kill()
        browser.wait_for("body", "No answer", "What you see is old")

        urls = [told["request"]["url"] for told in browser.told("Network.requestWillBeSent")]
        assert {url[: len(address)] for url in urls} == {address}
        assert "horse" not in (gateway.output + "".join(urls)).lower()

        every_kind_of_event_is_told_as_text(browser, site)
        assert browser.told("Runtime.exceptionThrown") == []
        assert {told["entry"]["source"] for told in browser.told("Log.entryAdded")} <= {
            "network",
            "recommendation",
        }
        the_desk_is_a_link_away_and_says_what_keeps_it_quiet(browser, site)


def enter(browser, token):
    browser.wait_for("form", "Show the page")
    browser.evaluate(f"document.forms[0].token.value = {token!r}")
    browser.click("button")


def reads_appear_while_reader_and_broker_fail(browser, gate, readers, broker):
    broker.kill()
    readers.unplug("exit")
    browser.wait_for("#broker", "Away")
    browser.click("#pause")
    [tag] = pass_tags(gate, antenna=3, rssi=74)
    browser.wait_for("#backlog", "1 event")
    assert browser.text("#events") == ""
    browser.click("#pause")
    browser.wait_for("#events", tag, "gate", "antenna 3 · signal 74")
    browser.wait_for("#readers .bad", "exit", "Offline", readers.wires["exit"].url[6:])
    browser.wait_for("body", "2 problems", f"{HOST}:{broker.port}")
    wait_until(lambda: browser.evaluate("plot.firstChild.getBBox().height"), "a bar in the plot")
    assert browser.text("#events").count(tag) == 1

    browser.wait_for("#events > :first-child", pass_tags(gate, 150)[-1])
    assert browser.evaluate("events.children.length") == 100


def the_page_fits_and_follows_the_dark(browser):
    for width, scheme in ((1280, "light"), (320, "dark")):
        browser.emulate(width, 640, scheme)
        assert browser.evaluate(FITS)
        red = browser.evaluate("parseInt(getComputedStyle(document.body).background.slice(4))")
        assert (red < 128) == (scheme == "dark")


def every_kind_of_event_is_told_as_text(browser, site):
    tag = {"tag": {"id": "E0040150", "protocol": "iso15693"}}
    told = {
        f"antenna 2 ({MARKUP})": ("read", tag | {"antennas": [{"port": 2, "name": MARKUP}]}),
        f"E0040150 item {MARKUP}": ("read", tag | {"library": {"item_id": MARKUP}}),
        "urn:epc:id:sgtin:1.2.3": ("read", tag | {"epc": {"uri": "urn:epc:id:sgtin:1.2.3"}}),
        "READ data ABAB": ("read", {"data": "AB" * 999}),
        "ARRIVED E0040150": ("arrived", tag),
        "MOVED E0040150": ("moved", tag),
        "DEPARTED E0040150 stayed 2.5 s · 7 reads": (
            "departed",
            tag | {"dwell_s": 2.5, "reads": 7},
        ),
        f"GATE ALARM E0040150 item 7 · {MARKUP}": (
            "gate_alarm",
            tag | {"library": {"format": "iso28560-2", "item_id": "7", "title": MARKUP}},
        ),
        "PASSAGE E0040150 went out": ("passage", tag | {"direction": "out"}),
        "VISITORS 3 in, 0 out, at aisle 2": ("visitors", {"aisle": 2, "in": 3, "out": 0}),
        "INPUT in1: on": ("input", {"name": "in1", "active": True}),
        "ALARM noise: ended": ("alarm", {"name": "noise", "active": False}),
        "LOSS journal full 3 reads lost": ("loss", {"cause": "journal_full", "count": 3}),
        "UNDECODABLE raw 02FF · too short": ("undecodable", {"raw": "02FF", "reason": "too short"}),
    }
    for type_, fields in told.values():
        site.add(type_, **fields)
    site.add_unready_reader("desk", "its field is off")
    port = free_port()
    listening = server.bind(Endpoint(HOST, port))
    Thread(target=server.serve, args=[site.application, listening], daemon=True).start()
    browser.open(f"http://{HOST}:{port}/")
    browser.wait_for("#events", *told)
    browser.wait_for("#readers .bad", "desk", "Not ready", "its field is off")
    browser.wait_for("#readers-up", "1 not ready")
    assert browser.evaluate("events.querySelector('img')") is None
    assert browser.evaluate(FITS)


def the_desk_is_a_link_away_and_says_what_keeps_it_quiet(browser, site):
    """This page has had no click of a user's, as after a browser's restart."""
    tag = {"id": "E0040151", "protocol": "iso15693"}
    site.add("gate_alarm", id="2", tag=tag, time_uncertain=True)
    site.journal.trouble.report("the journal is full")
    browser.evaluate("localStorage['/desk sound'] = true")
    browser.click("header a")
    browser.wait_for("#alarms", "Item 7", "Tag E0040151 Before 2026-03-0")
    assert "New" not in browser.text("#alarms > :first-child")
    browser.wait_for("#trouble", "the journal is full")
    browser.wait_for("#muted", "wants a click")
    assert browser.told("Runtime.exceptionThrown") == []
