"""Builds a package for each architecture, on any machine that has dpkg-deb."""

import os
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import click

from deploy.deb import layout, libraries
from deploy.deb.errors import BuildError, run
from deploy.deb.layout import CHECKOUT, NAME
from gateway import __version__


@click.command()
@click.argument("architectures", nargs=-1, type=click.Choice(list(libraries.MACHINES)))
@click.option("--out", type=click.Path(path_type=Path), default="dist", show_default=True)
def main(architectures: tuple[str, ...], out: Path) -> None:
    """Build the package as OUT/ARCHITECTURE/*.deb, in place of an earlier one."""
    os.umask(0o022)
    changed_at = _changed_at()
    # apt takes a package with the installed version for the same, and does nothing.
    version = f"{__version__}+{changed_at:%Y%m%d.%H%M%S}"
    with tempfile.TemporaryDirectory() as scratch:
        requirements = libraries.prepare(CHECKOUT, Path(scratch))
        for architecture in architectures or libraries.MACHINES:
            root = Path(scratch, architecture)
            libraries.unpack(requirements, architecture, root / layout.PACKAGES)
            layout.add_program(root)
            layout.add_service(root)
            layout.add_help(root, changed_at.date())
            layout.add_control(root, version, architecture)

            package = out / architecture / f"{NAME}_{version}_{architecture}.deb"
            package.parent.mkdir(parents=True, exist_ok=True)
            for earlier in package.parent.glob(f"{NAME}_*.deb"):
                earlier.unlink()
            run("dpkg-deb", "--root-owner-group", "-Zxz", "--build", root, package)
            click.echo(package)


def _changed_at() -> datetime:
    """The time of the last commit, if that is what is built."""
    with suppress(BuildError):
        if not run("git", "-C", CHECKOUT, "status", "--porcelain"):
            seconds = run("git", "-C", CHECKOUT, "log", "-1", "--format=%ct")
            return datetime.fromtimestamp(int(seconds), UTC)
    return datetime.now(UTC)


main()
