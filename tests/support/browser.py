"""Headless Chromium, driven through its DevTools pipe."""

import base64
import json
import os
import select
import shutil
import signal
import subprocess
from itertools import count

from tests.support.processes import PATIENCE_S, eventually

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--hide-scrollbars",
    "--remote-debugging-pipe",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
)


class Browser:
    """One tab. `problems` has each error that its pages have met."""

    def __init__(self, profile):
        command = [CHROMIUM, *_FLAGS, f"--user-data-dir={profile}", "about:blank"]
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        self._ids, self._unread, self._session = count(1), b"", {}
        self.problems, self.requests = [], []

    def __enter__(self):
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        return self

    def __exit__(self, *_):
        with self._process:
            os.killpg(self._process.pid, signal.SIGKILL)

    def open(self, url, width=1100):
        self.resize(width)
        for address in ("about:blank", url):  # so that the last page's requests are over
            self.problems.clear()
            self.requests.clear()
            self.call("Page.navigate", url=address)
            loaded = f"location.href == {address!r} && document.readyState == 'complete'"
            eventually(lambda loaded=loaded: self.evaluate(loaded))

    def resize(self, width, height=700):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def evaluate(self, script):
        reply = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    @property
    def text(self):
        """What can be seen, with single spaces."""
        return " ".join(self.evaluate("document.body.innerText").split())

    def screenshot(self):
        """The whole page, as a PNG."""
        size = "(r => [r.width, r.height])(document.documentElement.getBoundingClientRect())"
        width, height = self.evaluate(size)
        clip = {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}
        shot = self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        return base64.b64decode(shot["data"])

    def call(self, method, **params):
        request = {"id": next(self._ids), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._next_message()).get("id") != request["id"]:
            if message.get("method") in ("Runtime.exceptionThrown", "Log.entryAdded"):
                self.problems.append(message["params"])
            elif message.get("method") == "Network.requestWillBeSent":
                self.requests.append(message["params"]["request"]["url"])
        assert "error" not in message, message
        return message["result"]

    def _next_message(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], (
                "Chromium is silent"
            )
            received = self._process.stdout.read(1 << 20)
            assert received, "Chromium has ended"
            self._unread += received
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)
