"""How one reader is doing, for its status topic, the log and the metrics."""

from collections.abc import Callable

import structlog
from msgspec import Struct

from adapters.interface.reports import Identity
from adapters.interface.settings import common_key
from gateway import metrics
from gateway.settings import ReaderConfig

log = structlog.get_logger()

_CONNECTING = "connecting"


class ReaderStatus(Struct, omit_defaults=True, kw_only=True):
    online: bool
    """The gateway is in touch with the reader."""
    ready: bool = True
    """Present, as false, while the reader is online and cannot give reads as configured."""
    model: str
    """As in the configuration."""
    mode: str
    """As in the configuration."""
    product: str | None = None
    """The reader's own name for its type."""
    firmware: str | None = None
    """The version of the reader's firmware."""
    device_id: str | None = None
    """The number by which the reader identifies itself."""
    alarming: bool | None = None
    """Only with `security_gate`: whether an armed item would give a gate_alarm now."""
    problems: list[str]
    """What is wrong now, in sentences for people."""


class ReaderState:
    def __init__(
        self, name: str, settings: ReaderConfig, on_change: Callable[[str, ReaderStatus], None]
    ) -> None:
        self.online = False
        self._name = name
        self._settings = settings
        self._on_change = on_change
        self.identity = Identity()
        self._problems = {"offline": _CONNECTING}
        self._unready: set[str] = set()
        self._was_online = False
        self._alarming = False if common_key(settings, "security_gate") else None

    @property
    def obstacles(self) -> list[str]:
        """The problems that keep reads from coming though the reader is online."""
        return [text for key, text in self._problems.items() if key in self._unready]

    @property
    def connecting(self) -> bool:
        """Whether its adapter has yet to succeed or fail for the first time."""
        return self._problems.get("offline") == _CONNECTING

    @property
    def ready(self) -> bool:
        return self.online and not self.obstacles

    @property
    def status(self) -> ReaderStatus:
        return ReaderStatus(
            online=self.online,
            ready=self.ready or not self.online,
            model=self._settings.model,
            mode=self._settings.mode,
            product=self.identity.product,
            firmware=self.identity.firmware,
            device_id=self.identity.device_id,
            alarming=self._alarming and self.ready,
            problems=list(dict.fromkeys(self._problems.values())),
        )

    def publish(self) -> None:
        status = self.status
        metrics.READER_UP.labels(self._name).set(status.online)
        metrics.READER_READY.labels(self._name).set(self.ready)
        metrics.READER_PROBLEMS.labels(self._name).set(len(status.problems))
        self._on_change(self._name, status)

    def set_online(self) -> None:
        if self.online:
            return
        metrics.RECONNECTS.labels(self._name).inc(self._was_online)
        self.online = self._was_online = True
        del self._problems["offline"]
        log.info("online", reader=self._name)
        self.publish()

    def set_offline(self, why: str) -> None:
        self.online = False
        self.set_problem("offline", why)

    def set_stopped(self, why: str) -> None:
        self.online, self._problems = False, {"offline": why}
        self._unready.clear()
        self.publish()

    def set_identity(self, identity: Identity) -> None:
        if identity != self.identity:
            self.identity = identity
            self.publish()

    def set_alarming(self, alarming: bool) -> None:
        if alarming != self._alarming:
            self._alarming = alarming
            self.publish()

    def set_problem(self, key: str, text: str | None, *, unready: bool = False) -> None:
        unready = unready and text is not None
        if self._problems.get(key) == text and unready == (key in self._unready):
            return
        (self._unready.add if unready else self._unready.discard)(key)
        if text is None:
            log.info(f"over: {self._problems.pop(key)}", reader=self._name)
        else:
            if text not in self._problems.values():
                log.warning(text, reader=self._name)
            self._problems[key] = text
        self.publish()
