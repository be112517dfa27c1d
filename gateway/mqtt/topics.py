"""The topic tree of one gateway. The settings see to it that no name can reshape it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topics:
    prefix: str
    gateway: str

    @property
    def status(self) -> str:
        return f"{self.prefix}/{self.gateway}/status"

    def reader_status(self, reader: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/status"

    def event(self, reader: str, type_: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/event/{type_}"

    def events(self, reader: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/events"

    def history(self, reader: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/history"

    def page(self, reader: str, client: str) -> str:
        return f"{self.history(reader)}/{client}"

    def command(self, reader: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/command"

    def reply(self, reader: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/reply"

    def scan(self, reader: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/homeassistant/scan"

    def ping(self, reader: str) -> str:
        return f"{self.prefix}/{self.gateway}/{reader}/homeassistant/ping"
