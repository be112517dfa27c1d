"""With `level = "debug"`: a record for each frame on each reader's links."""

from collections import defaultdict
from functools import partial

import structlog

from adapters.interface.traffic import Chunk
from adapters.links.monitor import Monitor, Seen
from adapters.links.pool import Links
from gateway.capture import file
from gateway.capture.recorder import Recorder, concealer_for, monitors_of
from gateway.settings import Settings

log = structlog.get_logger()

# More bytes go on in the next record, since a log may cut long lines.
MAX_RECORD_BYTES = 1024


class DebugLog:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._recorders: list[Recorder] = []

    def apply(self, settings: Settings) -> None:
        """At any other level, nothing looks at the links."""
        while self._recorders:
            self._recorders.pop().stop()
        names: dict[Monitor, list[str]] = defaultdict(list)
        for name, reader in settings.readers.items() if settings.log.level == "debug" else ():
            for monitor in monitors_of(self._links, reader):
                names[monitor].append(name)
        for monitor, sharing in names.items():
            readers = [settings.readers[name] for name in sharing]
            related, make = monitors_of(self._links, readers[0]), concealer_for(readers[0], readers)
            on_chunk = partial(_log, "+".join(sharing))
            self._recorders.append(Recorder(monitor, related, make, on_chunk, whole_frames=True))
            self._recorders[-1].start()


def _log(reader: str, link: Seen, chunk: Chunk) -> None:
    if not chunk.data:
        log.debug("closed" if link.failure else "opened", reader=reader, link=link.name)
        return
    way = "sent" if chunk.sent else "received"
    about = {"reader": reader, "link": link.name} | ({"frame": chunk.title} if chunk.title else {})
    pairs, step = file.as_hex(chunk), 3 * MAX_RECORD_BYTES
    for start in range(0, len(pairs), step):
        log.debug(way, **about, bytes=pairs[start : start + step].strip())
