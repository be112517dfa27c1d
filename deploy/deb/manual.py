"""The manual page, from the same words as `--help`."""

import inspect
from collections.abc import Iterator
from datetime import date

from deploy.deb.commands import Entry

_FILES = {
    "/etc/rfid-gateway/gateway.toml": "The configuration.",
    "/etc/rfid-gateway/collect.env": "The settings of rfid-collect.service.",
    "/var/lib/rfid-gateway": "The state folder, with the journal.",
    "/usr/local/lib/rfid-gateway": "Plug-ins.",
    "/usr/share/doc/rfid-gateway": "The how-to guides, the reference and example configurations.",
}


def page(root: Entry, version: str, day: date) -> str:
    lines = [f'.TH {root.name.upper()} 1 {day} "{root.name} {version}" "User Commands"']
    lines += [".nh", ".ad l", ".SH NAME", f"{_escape(root.name)} \\- {_escape(root.summary)}"]
    lines += [".SH SYNOPSIS", _usage(root), ".SH DESCRIPTION", *_describe(root), ".SH COMMANDS"]
    for entry in list(root.walk())[1:]:
        lines += [f".SS {_escape(entry.path)}", _usage(entry), *_describe(entry)]
    lines.append(".SH FILES")
    for path, text in _FILES.items():
        lines += _item(path, text)
    lines += [".SH SEE ALSO", ".BR systemctl (1),", ".BR journalctl (1)"]
    return "\n".join(lines) + "\n"


def _usage(entry: Entry) -> str:
    pieces = " ".join(entry.command.collect_usage_pieces(entry.context))
    return f"\\fB{_escape(entry.path)}\\fR {_escape(pieces)}"


def _describe(entry: Entry) -> Iterator[str]:
    yield from _paragraphs((entry.command.help or "").partition("\f")[0])
    for option in entry.options:
        # Every command has it, so it is told once.
        is_repeat = "--help" in option.opts and entry.context.parent
        if not is_repeat and (record := option.get_help_record(entry.context)):
            yield from _item(*record)
    yield from _paragraphs(entry.command.epilog or "")


def _item(term: str, text: str) -> list[str]:
    return [".TP", f"\\fB{_escape(term)}\\fR", _escape(" ".join(text.split())) or "\\&"]


def _paragraphs(text: str) -> Iterator[str]:
    """As in click, a paragraph that begins with a line of \\b keeps its lines."""
    for paragraph in filter(None, inspect.cleandoc(text).split("\n\n")):
        first, *rest = paragraph.strip("\n").splitlines()
        if first.strip() == "\b":
            yield from [".PP", ".nf", *map(_escape, rest), ".fi"]
        else:
            yield from [".PP", _escape(" ".join(paragraph.split()))]


def _escape(text: str) -> str:
    """So that an example can be pasted into a shell, and no line is taken for a request."""
    plain = {"\\": "\\e", "-": "\\-", "'": "\\(aq", "`": "\\(ga", '"': "\\(dq", "~": "\\(ti"}
    text = "".join(plain.get(c, c) if c.isascii() else f"\\[u{ord(c):04X}]" for c in text)
    return f"\\&{text}" if text.startswith(".") else text
