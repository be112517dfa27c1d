"""What a changed configuration file means for a gateway that runs."""

import asyncio
from dataclasses import replace
from pathlib import Path

import structlog

from adapters.links.threads import in_thread
from gateway import metrics
from gateway.settings import ConfigError, Settings, load
from gateway.settings.readers import check_removal

log = structlog.get_logger()

# These name the gateway, its journal and its port, and change only with a restart.
FIXED = {"gateway": ("id", "state_dir"), "mqtt": ("topic_prefix",), "http": ("listen",)}
# Before a reader is removed, a save that may be under way gets this long to end.
SAVE_S = 1


async def reread(path: Path, running: Settings) -> Settings:
    """The settings to go on with. Raises ConfigError, which is logged and counted already."""
    try:
        settings = await _load_saved(path, running)
    except ConfigError as error:
        for mistake in error.mistakes:
            log.error(f"{path}: {mistake}")
        log.error("refused the configuration; the old one runs on")
        metrics.CONFIG_OK.set(0)
        raise
    metrics.CONFIG_OK.set(1)
    for section, keys in FIXED.items():
        old, new = getattr(running, section), getattr(settings, section)
        kept = {key: getattr(old, key) for key in keys if getattr(old, key) != getattr(new, key)}
        for key in kept:
            log.warning(f"{section}.{key} has changed; that takes a restart")
        settings = replace(settings, **{section: new.model_copy(update=kept)})
    return settings


async def _load_saved(path: Path, running: Settings) -> Settings:
    """A file that is cut between two readers looks like one from which the second was removed."""

    def read() -> Settings:
        settings = load(path)
        check_removal(running.readers, settings)
        return settings

    first = await in_thread(read)
    if running.readers.keys() <= first.readers.keys():
        return first
    await asyncio.sleep(SAVE_S)
    second = await in_thread(read)
    if second != first and running.readers.keys() - second.readers.keys():
        raise ConfigError("the file is still being written; reload again once it is saved")
    return second
