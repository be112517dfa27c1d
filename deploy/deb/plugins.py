"""Copies the plug-ins out of an environment that install.sh has built, and sees that they load.

It is part of the package, and runs on the package's Python: plugins.py ENVIRONMENT FOLDER
"""

import re
import shutil
import sys
from importlib import invalidate_caches
from importlib.metadata import Distribution, distributions
from pathlib import Path

# What install.sh adds by itself, and the package leaves to Debian.
_NO_PLUGINS = {"pip", "setuptools", "psycopg", "psycopg-binary"}
_BUNDLED = Path(__file__).with_name("packages")


def _by_name(*folders: Path) -> dict[str, Distribution]:
    found = distributions(path=list(map(str, folders)))
    return {re.sub(r"[-_.]+", "-", each.name).lower(): each for each in found}


def _copy(library: Distribution, folder: Path) -> None:
    # The metadata goes last, so that a copy that was interrupted does not count as installed.
    for file in sorted(library.files or [], key=lambda each: each.parts[0].endswith(".dist-info")):
        if file.parts[0] != ".." and file.suffix != ".pyc":
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file.locate(), folder / file)


def main(environment: Path, folder: Path) -> None:
    old = _by_name(*environment.glob("lib/python3*/site-packages"))
    for name in sorted(old.keys() - _NO_PLUGINS - _by_name(_BUNDLED, folder).keys()):
        try:
            _copy(old[name], folder)
        except OSError as error:
            sys.exit(f"cannot copy {name} to {folder}: {error}")
        print(f"Copied {name} {old[name].version} to {folder}")

    invalidate_caches()
    from adapters.registry import FAILED_PLUGINS, MODELS, PLUGIN_GROUP

    faults = [
        FAILED_PLUGINS.get(entry.name, f'the plug-in "{entry.name}" is not found')
        + f"; install a version of {name} that loads into {folder}"
        for name, library in old.items()
        for entry in library.entry_points.select(group=PLUGIN_GROUP)
        if entry.name not in MODELS
    ]
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
