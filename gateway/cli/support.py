"""`rfid-gateway support`: a zip for a bug report. What cannot be had is named in it."""

import time
import zipfile
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import click
import msgspec

from adapters.interface.errors import reason
from adapters.registry import MODELS
from gateway.cli.examples import examples
from gateway.cli.options import config_option
from gateway.cli.output import check_replaceable, create
from gateway.cli.parameter_file import render
from gateway.cli.running import find_service
from gateway.cli.target import Target
from gateway.control.client import Client
from gateway.control.requests import Gather, Look, Preview
from gateway.control.status import Status
from gateway.control.wire import ControlError
from gateway.logs import printable
from gateway.settings import ConfigError, Settings, load
from gateway.settings.loader import state_dir_of
from gateway.support import configuration, log_lines, versions
from gateway.support.redaction import Ids, without_secrets

# After this, no further reader is asked for its parameters.
PARAMETERS_S = 120


@click.command(epilog=examples("support --out support.zip"))
@config_option
@click.option(
    "--out",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    default="rfid-gateway-support.zip",
    show_default=True,
    metavar="FILE",
    help="The zip to write.",
)
def support(config: Path, out: Path) -> None:
    """Gather what a bug report needs into a zip, without secrets or tag ids.

    It has the versions, the configuration, status, metrics, recent log lines and each reader's
    parameters. Nothing is sent anywhere, and nothing in a reader is changed.
    """
    try:
        check_replaceable(out, "zip", b"PK")
        files = (bundle := _Bundle(config)).gather()
        with create(out) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text.encode(errors="replace"))
    except OSError as error:
        raise click.ClickException(f"cannot write {out}: {reason(error)}") from None
    for text in bundle.missing:
        click.echo(f"Note: {printable(text)}", err=True)
    click.echo(f"Wrote {click.format_filename(out)}, with {len(files)} files.")
    click.echo("Secrets and tag ids are left out. Names, addresses and device ids are in it.")


class _Bundle:
    def __init__(self, config: Path) -> None:
        self.missing: list[str] = []
        self._config = config
        self._files: dict[str, str] = {}
        self._settings: Settings | None = None
        self._service: Client | None = None
        self._device_ids: set[str] = set()
        # By reader: its model, and how to look at its parameters.
        self._readers: dict[str, tuple[str, Callable[[], Preview]]] = {}

    def gather(self) -> dict[str, str]:
        self._add_configuration()
        self._add_service()
        self._add_parameters()
        if journald := log_lines.of_journald():
            self._files["journald.txt"] = journald
        if self.missing:
            self._files["missing.txt"] = "\n".join([*self.missing, ""])
        about = versions.describe(self._service.version if self._service else None)
        return {"versions.txt": about, **self._redacted()}

    def _add_configuration(self) -> None:
        try:
            self._settings = load(self._config, unseen=[])
        except ConfigError as error:
            self.missing += [f"{self._config}: {mistake}" for mistake in error.mistakes]
            with suppress(ConfigError):  # It may only be a file that it names.
                self._settings = load(self._config, files_of=[])
        if settings := self._settings:
            self._files["configuration.toml"] = configuration.render(settings)
            self._device_ids = {each.device_id or "" for each in settings.readers.values()}

    def _add_service(self) -> None:
        try:
            if service := find_service(self._config, state_dir_of(self._config)):
                self._add_running(service)
            else:
                self.missing.append(
                    "no gateway runs, so there is no status and there are no metrics"
                )
                self._look_at_ports()
        except ControlError as error:
            self.missing.append(str(error))

    def _add_running(self, service: Client) -> None:
        self._service = service
        self._files |= service.ask(Gather(), dict[str, str])
        for name, each in msgspec.json.decode(
            self._files["status.json"], type=Status
        ).readers.items():
            self._readers[name] = each.model, partial(service.ask, Look(reader=name), Preview)
            self._device_ids.add(each.device_id or "")

    def _look_at_ports(self) -> None:
        if not (settings := self._settings):
            return

        def look(name: str) -> Preview:
            with closing(Target(name, settings, self._config, None)) as target:
                return target.ask(Look(), Preview)

        self._readers = {n: (each.model, partial(look, n)) for n, each in settings.readers.items()}

    def _add_parameters(self) -> None:
        until = time.monotonic() + PARAMETERS_S
        for name, (model, look) in self._readers.items():
            if not (memory := model in MODELS and MODELS[model].parameters):
                continue
            if time.monotonic() >= until:
                self.missing.append(f"no parameters of {name}: {PARAMETERS_S} s were up")
                continue
            try:
                text = render(model, memory.parameters, look().values)
            except (ControlError, click.UsageError) as error:
                self.missing.append(f"no parameters of {error}")
            else:
                self._files[f"parameters/{name}.toml"] = text

    def _redacted(self) -> dict[str, str]:
        ids, files = Ids(keep=self._device_ids), {}
        for name, text in self._files.items():
            if self._settings:
                text = without_secrets(text, self._settings)
            without_ids = ids.out_of if name.endswith(".txt") else ids.out_of_strings
            files[ids.out_of(name)] = without_ids(text)
        return files
