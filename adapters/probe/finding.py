"""What the probe has learnt about one reader, and its table for the configuration."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field

from adapters.links.addresses import Endpoint, Port, parse_ip
from adapters.reports import Identity


@dataclass
class Finding:
    model: str
    make: str
    identity: Identity
    mode: str = "host"
    # The keys besides `model` and `mode`.
    keys: dict[str, str | int] = field(default_factory=dict)
    # What is assumed, or is left to do.
    notes: list[str] = field(default_factory=list)

    def dials(self, tcp_port: int, port: Port) -> None:
        """The reader notifies `tcp_port`, from the address at which we reached it."""
        self.mode = "notification"
        self.keys["listen"] = f"0.0.0.0:{tcp_port}"
        with suppress(ValueError):
            if isinstance(port, Endpoint):
                self.keys["source"] = parse_ip(port.host)

    def table(self, name: str) -> str:
        identity = self.identity
        about = [f"{self.make} {identity.product or 'reader'}"]
        about += [f"firmware {identity.firmware}"] if identity.firmware else []
        about += [f"device id {identity.device_id}"] if identity.device_id else []
        lines = [f"[readers.{name}]"]
        lines += [f"# {re.sub(r'[^ -~]', '?', text)}" for text in (", ".join(about), *self.notes)]
        for key, value in {"model": self.model, "mode": self.mode, **self.keys}.items():
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
        return "\n".join(lines)
