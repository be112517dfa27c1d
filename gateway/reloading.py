"""What a changed configuration file means for a gateway that runs."""

import asyncio
from dataclasses import replace
from functools import partial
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
    settings, fixed = _keep_fixed(running, settings)
    for text in fixed:
        log.warning(text)
    return settings


def not_in_force(path: Path, running: Settings) -> list[str]:
    """How the file differs from what runs, and what to do about it. This blocks."""
    try:
        settings, fixed = _keep_fixed(running, _read(path, running))
    except ConfigError as error:
        more = " (`rfid-gateway check` lists more)" if error.mistakes[1:] else ""
        return [f"{path} is not in force, and a reload would be refused: {error.mistakes[0]}{more}"]
    changed = f"{path} has changed; run `sudo systemctl reload rfid-gateway`"
    return fixed if settings == running else [changed, *fixed]


def _keep_fixed(running: Settings, settings: Settings) -> tuple[Settings, list[str]]:
    warnings = []
    for section, keys in FIXED.items():
        old, new = getattr(running, section), getattr(settings, section)
        kept = {key: getattr(old, key) for key in keys if getattr(old, key) != getattr(new, key)}
        warnings += [f"{section}.{key} has changed; that takes a restart" for key in kept]
        settings = replace(settings, **{section: new.model_copy(update=kept)})
    return settings, warnings


def _read(path: Path, running: Settings) -> Settings:
    settings = load(path)
    check_removal(running.readers, settings)
    return settings


async def _load_saved(path: Path, running: Settings) -> Settings:
    """A file that is cut between two readers looks like one from which the second was removed."""
    read = partial(_read, path, running)
    first = await in_thread(read)
    if running.readers.keys() <= first.readers.keys():
        return first
    await asyncio.sleep(SAVE_S)
    second = await in_thread(read)
    if second != first and running.readers.keys() - second.readers.keys():
        raise ConfigError("the file is still being written; reload again once it is saved")
    return second
