"""Completion for bash, zsh and fish.

The scripts hold their words. Click's own would start Python and import every command at each Tab.
Each script finds the longest command among the words typed, then offers the choices of the option
before the cursor, or the command's options, or its subcommands, or files.
"""

from collections.abc import Iterator
from shlex import join, quote

import click

from deploy.deb.commands import Entry

_BASH = """\
_rfid_gateway() {{
    local command={root} word words= current=${{COMP_WORDS[COMP_CWORD]}}
    for word in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
        case "$command $word" in {paths}) command+=" $word" ;; esac
    done
    case "$command:${{COMP_WORDS[COMP_CWORD-1]}}:$current" in
{cases}
    esac
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _rfid_gateway {root}
"""
_ZSH = """\
#compdef {root}
local command={root} word
local -a offers
for word in "${{(@)words[2,CURRENT-1]}}"; do
    case "$command $word" in {paths}) command+=" $word" ;; esac
done
case "$command:$words[CURRENT-1]:$words[CURRENT]" in
{cases}
esac
if (($#offers)); then _describe {root} offers; else _files; fi
"""
_FISH = """\
function __rfid_gateway_at
    set -l command {root}
    for word in (commandline -opc)[2..]
        contains -- "$command $word" {paths}; and set command "$command $word"
    end
    test "$command" = $argv[1]
end
{lines}
"""


def bash(root: Entry) -> str:
    cases = (f"        {at}) words={quote(' '.join(words))} ;;" for at, words in _cases(root))
    return _BASH.format(root=root.name, paths=" | ".join(_paths(root)), cases="\n".join(cases))


def zsh(root: Entry) -> str:
    cases = []
    for at, words in _cases(root):
        offers = (f"{word}:{text}" if text else word for word, text in words.items())
        cases.append(f"    {at}) offers=({join(offers)}) ;;")
    return _ZSH.format(root=root.name, paths=" | ".join(_paths(root)), cases="\n".join(cases))


def fish(root: Entry) -> str:
    lines = []
    for entry in root.walk():
        start = ["complete", "-c", root.name, "-n", f"__rfid_gateway_at {quote(entry.path)}"]
        lines += [[*start, "-f", "-a", each.name, "-d", each.summary] for each in entry.children]
        for option in entry.options:
            line = [*start, "-d", _help(option)]
            for flag in _flags(option):
                line += ["-l" if flag.startswith("--") else "-s", flag.lstrip("-")]
            if choices := _choices(option):
                line += ["-x", "-a", " ".join(choices)]
            elif _takes_value(option):
                line.append("-r")
            lines.append(line)
        if choices := _arguments(entry):
            lines.append([*start, "-f", "-a", " ".join(choices)])
    text = "\n".join(map(join, lines))
    return _FISH.format(root=root.name, paths=" ".join(_paths(root)), lines=text)


def _paths(root: Entry) -> list[str]:
    return [quote(entry.path) for entry in root.walk()]


def _cases(root: Entry) -> Iterator[tuple[str, dict[str, str]]]:
    """Patterns for COMMAND:PREVIOUS:CURRENT, each with its words and what they mean."""
    for entry in root.walk():
        at = quote(entry.path)
        for option in filter(_takes_value, entry.options):
            for flag in option.opts:
                yield f"{at}:{flag}:*", dict.fromkeys(_choices(option), "")
        yield f"{at}:*:-*", {flag: _help(each) for each in entry.options for flag in _flags(each)}
        words = {each.name: each.summary for each in entry.children}
        yield f"{at}:*", words | dict.fromkeys(_arguments(entry), "")


def _arguments(entry: Entry) -> list[str]:
    arguments = (each for each in entry.command.params if isinstance(each, click.Argument))
    return [choice for each in arguments for choice in _choices(each)]


def _flags(option: click.Option) -> list[str]:
    return [*option.opts, *option.secondary_opts]


def _help(option: click.Option) -> str:
    return " ".join((option.help or "").split())


def _takes_value(option: click.Option) -> bool:
    return not (option.is_flag or option.count)


def _choices(parameter: click.Parameter) -> list[str]:
    kind = parameter.type
    return list(map(str, kind.choices)) if isinstance(kind, click.Choice) else []
