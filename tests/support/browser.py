"""Debian's Chromium, driven over its DevTools pipe."""

import itertools
import json
import os
import shutil
import signal
import socket
import subprocess
from contextlib import suppress

from tests.support.waiting import TIMEOUT_S, wait_until

PROGRAMS = ("chromium-headless-shell", "chromium")
FLAGS = (
    "--headless",
    "--autoplay-policy=document-user-activation-required",  # As on a desktop.
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
)


class BrowserError(Exception):
    pass


class Browser:
    """One tab. `notices` has what Chromium told unasked, such as its requests and exceptions."""

    def __init__(self, folder):
        self.notices = []
        self._folder = folder
        self._numbers = itertools.count(1)
        self._session = {}
        self._unread = b""

    def __enter__(self):
        program = next(filter(None, map(shutil.which, PROGRAMS)), None)
        assert program, "Chromium is missing; `make test-programs` installs it"
        self._pipe, theirs = socket.socketpair()
        self._pipe.settimeout(2 * TIMEOUT_S)
        flags = [*FLAGS, "--remote-debugging-pipe", f"--user-data-dir={self._folder}"]
        with theirs:
            # Chromium reads descriptor 3 and writes 4.
            command = ["sh", "-c", 'exec "$@" 3<&0 4<&0 </dev/null', "sh", program, *flags]
            self._child = subprocess.Popen([*command, "about:blank"], stdin=theirs, process_group=0)
        try:
            tab = self.call("Target.createTarget", url="about:blank")
            self._session = self.call("Target.attachToTarget", **tab, flatten=True)
            for domain in ("Runtime", "Log", "Network"):
                self.call(f"{domain}.enable")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()
        self._pipe.close()

    def call(self, method, **params):
        request = {"id": next(self._numbers), "method": method, "params": params, **self._session}
        self._pipe.sendall(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != request["id"]:
            self.notices.append(message)
        if "error" in message:
            raise BrowserError(message["error"])
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            data = self._pipe.recv(1 << 16)
            assert data, "Chromium has ended"
            self._unread += data
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def told(self, method):
        return [notice["params"] for notice in self.notices if notice.get("method") == method]

    def open(self, url):
        self.call("Page.navigate", url=url)

    def emulate(self, width, height, scheme="light", scale=1):
        size = {"width": width, "height": height, "deviceScaleFactor": scale}
        self.call("Emulation.setDeviceMetricsOverride", **size, mobile=False)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.call("Emulation.setEmulatedMedia", features=features)

    def set_window(self, state):
        window = self.call("Browser.getWindowForTarget")["windowId"]
        self.call("Browser.setWindowBounds", windowId=window, bounds={"windowState": state})

    def evaluate(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def text(self, selector):
        """What can be seen of it, with single spaces. Empty between two pages."""
        found = f"document.querySelector({selector!r})"
        with suppress(BrowserError):
            text = self.evaluate(f"{found}?.checkVisibility() ? {found}.innerText : ''")
            return " ".join(text.split())
        return ""

    def wait_for(self, selector, *words):
        wait_until(
            lambda: all(word in self.text(selector) for word in words),
            lambda: f"{words} in {selector}, which has {self.text(selector)!r}",
        )

    def click(self, selector):
        self.evaluate(f"document.querySelector({selector!r}).click()")

    def press(self, selector):
        """With the mouse, which counts as the user's own doing."""
        box = self.evaluate(
            f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()"
        )
        middle = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for type_ in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=type_, button="left", clickCount=1, **middle)
