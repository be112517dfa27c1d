"""The part of a support bundle that only the running gateway has."""

import msgspec
from prometheus_client import generate_latest

from adapters.links.threads import in_thread
from gateway import metrics
from gateway.control.status import Status
from gateway.health import Health
from gateway.settings import Settings
from gateway.support import configuration, log_lines
from gateway.support.redaction import without_secrets


async def gather(health: Health, settings: Settings, status: Status) -> dict[str, str]:
    """Files by name. The command line may not see our secrets, so they are taken out here."""
    health.update_metrics()
    for reader in status.readers.values():
        reader.last_read = None

    def render() -> dict[str, str]:
        files = {
            "status.json": msgspec.json.format(msgspec.json.encode(status)).decode(),
            "metrics.prom": generate_latest(metrics.REGISTRY).decode(),
            "running.toml": configuration.render(settings),
            "log.txt": log_lines.of_this_process(),
        }
        return {name: without_secrets(text, settings) for name, text in files.items()}

    return await in_thread(render)
