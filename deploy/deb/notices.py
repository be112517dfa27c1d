"""The package's copyright file: the licence of each library in it."""

import json
import re
from collections.abc import Iterator
from importlib.metadata import PathDistribution
from pathlib import Path

from deploy.deb.errors import BuildError

# For wheels that lack the text of their licence, as NAME.txt, from their source releases.
_SUPPLIED = Path(__file__).with_name("licences")
_TEXT = re.compile(r"licen[cs]e|copying|notice|authors", re.IGNORECASE)
_COPYLEFT = re.compile(r"GPL|General Public")


def notices(packages: Path) -> str:
    """Raises BuildError for a library under a GNU licence, or with no text of its licence."""
    return "\n".join(_notice(folder) for folder in sorted(packages.glob("*.dist-info")))


def _notice(folder: Path) -> str:
    library = PathDistribution(folder)
    licence = _licence(library)
    parts = list(_compiled_in(folder))
    for name, terms in [(library.name, licence), *parts]:
        if all(_COPYLEFT.search(choice) for choice in terms.split(" OR ")):
            raise BuildError(f"{name} is under {terms}, and must not be bundled")
    files = [each for each in folder.rglob("*") if _TEXT.search(str(each.relative_to(folder)))]
    files += _SUPPLIED.glob(f"{library.name}.txt")
    texts = [each.read_text("utf-8", "replace") for each in sorted(files) if each.is_file()]
    if not texts:
        raise BuildError(
            f"the wheel of {library.name} has no licence text; "
            f"add it as deploy/deb/licences/{library.name}.txt"
        )
    if parts:
        texts.append("Compiled into it:\n" + "".join(f"  {n}: {terms}\n" for n, terms in parts))
    return "\n".join(["=" * 79, f"{library.name} {library.version}: {licence}\n", *texts])


def _licence(library: PathDistribution) -> str:
    metadata = library.metadata
    classifiers = metadata.get_all("Classifier", [])
    named = [each.split(" :: ")[-1] for each in classifiers if each.startswith("License ::")]
    stated = metadata.get_all("License-Expression") or named or metadata.get_all("License", [])
    return " AND ".join(stated) or "see below"


def _compiled_in(folder: Path) -> Iterator[tuple[str, str]]:
    """What the wheel's bill of materials lists, with the terms of each."""
    for bill in sorted(folder.glob("sboms/*.json")):
        for part in json.loads(bill.read_bytes()).get("components", []):
            terms = [
                each.get("expression") or each["license"].get("id") or each["license"]["name"]
                for each in part.get("licenses", [])
            ]
            by = f", by {part['author']}" if part.get("author") else ""
            yield f"{part['name']} {part.get('version', '')}{by}", " AND ".join(terms) or "unstated"
