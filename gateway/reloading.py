"""What a changed configuration file means for a gateway that runs."""

from dataclasses import replace
from pathlib import Path

import structlog

from adapters.links.threads import in_thread
from gateway import metrics
from gateway.settings import ConfigError, Settings, load

log = structlog.get_logger()

# These name the gateway, its journal and its port, and change only with a restart.
FIXED = {"gateway": ("id", "state_dir"), "mqtt": ("topic_prefix",), "http": ("listen",)}


async def reread(path: Path, running: Settings) -> Settings | None:
    """The settings to go on with, or None if the file is refused."""
    try:
        settings = await in_thread(lambda: load(path))
    except ConfigError as error:
        for mistake in error.mistakes:
            log.error(f"{path}: {mistake}")
        log.error("refused the configuration; the old one runs on")
        metrics.CONFIG_OK.set(0)
        return None
    metrics.CONFIG_OK.set(1)
    for section, keys in FIXED.items():
        old, new = getattr(running, section), getattr(settings, section)
        kept = {key: getattr(old, key) for key in keys if getattr(old, key) != getattr(new, key)}
        for key in kept:
            log.warning(f"{section}.{key} has changed; that takes a restart")
        settings = replace(settings, **{section: new.model_copy(update=kept)})
    return settings
