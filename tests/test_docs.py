"""The manual hangs together, and names what the product has."""

import re
from pathlib import Path

import pytest

import adapters
from adapters.feig.protocol.replies import _ALARMS
from adapters.scemtec.health import _ADVICE
from gateway.cli import COMMANDS
from gateway.cli.journal import journal
from gateway.cli.params import params
from gateway.metrics import LOSS_CAUSES

CHECKOUT = Path(__file__).parents[1]
README = CHECKOUT / "README.md"
PAGES = sorted((CHECKOUT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def folders(package):
    return [f"{package}/{each.parent.name}/" for each in CHECKOUT.glob(f"{package}/*/__init__.py")]


def subcommands(prefix, group):
    return [f"{prefix} {name}" for name in group.commands]


def test_every_link_and_anchor_resolves():
    links = [
        (page, link)
        for page in (README, *PAGES)
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    ]
    assert links
    assert [(page.name, link) for page, link in links if not resolves(page, link)] == []


def test_the_readme_lists_every_page():
    table = README.read_text().partition("\n## Docs\n")[2]
    assert sorted(re.findall(r"\(docs/(.+?\.md)\)", table)) == [page.name for page in PAGES]


NAMED = {
    "architecture.md": [*adapters.__all__, *folders("adapters"), *folders("gateway")],
    "command-line.md": [
        *COMMANDS,
        *subcommands("journal", journal),
        *subcommands("reader params", params),
    ],
    "mqtt.md": [*LOSS_CAUSES, *_ADVICE, *(name for name, _ in _ALARMS.values())],
}


@pytest.mark.parametrize("page", NAMED)
def test_a_page_names_all_that_it_is_the_reference_for(page):
    text = prose(CHECKOUT / "docs" / page)
    assert [name for name in NAMED[page] if not re.search(f"`{name}[` ]", text)] == []
