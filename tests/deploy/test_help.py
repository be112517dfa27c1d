"""The package's manual page and completion, as groff and the three shells take them."""

import os
import select
import subprocess
from datetime import date

import click
import pytest

from deploy.deb import commands, completion, manual
from gateway.cli import main
from tests.support.waiting import wait_until

NAME = "rfid-gateway"
TREE = commands.read(main, NAME)


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def rendered(tree):
    page = manual.page(tree, "1.0", date(2026, 1, 1))
    return run("groff", "-man", "-Tutf8", "-ww", "-rLL=200n", "-P-cbou", input=page)


def test_the_manual_has_every_command_with_its_options():
    sections = rendered(TREE).split(f"\n   {NAME} ")[1:]
    by_command = {f"{NAME} {each.splitlines()[0]}": each for each in sections}
    assert {f"{NAME} probe", f"{NAME} reader setup", f"{NAME} reader params"} <= by_command.keys()
    for entry in list(TREE.walk())[1:]:
        flags = [flag for each in entry.command.params for flag in each.opts if "-" in flag]
        assert [flag for flag in flags if flag not in by_command[entry.path]] == []


def test_an_example_keeps_its_lines_and_can_be_pasted():
    lines = ["tool try --say 'a\\n' ~/\"b\" # 20 °C", ".hidden --x"]
    epilog = "\b\nExamples:\n" + "".join(f"  {line}\n" for line in lines)
    command = click.Command("try", help=".dot first\n\fnot for users", epilog=epilog)
    text = rendered(commands.read(click.Group("tool", [command], help="A tool."), "tool"))
    shown = [line.strip() for line in text.splitlines()]
    assert shown[shown.index("Examples:") + 1 :][:2] == lines
    assert ".dot first" in shown
    assert "not for users" not in text


def in_bash(folder, line):
    script = f"""{completion.bash(TREE)}
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        [[ $(complete -p {NAME}) =~ -F\\ ([a-z_]+) ]] && ${{BASH_REMATCH[1]}}
        echo "${{COMPREPLY[@]}}"
    """
    # Where nothing is offered, `-o default` has bash offer files.
    offers = run("bash", "-c", script, "bash", *line.split(" ")).split()
    return offers or [each.name for each in folder.iterdir()]


def in_fish(folder, line):
    script = f"{completion.fish(TREE)}\ncomplete --do-complete $argv[1]"
    offers = run("fish", "--no-config", "-c", script, line, cwd=folder)
    return [each.split("\t")[0] for each in offers.splitlines()]


def in_zsh(folder, line):
    """It completes only on a terminal. The line is then run, by a function that shows its end."""
    home = folder.parent
    (home / f"_{NAME}").write_text(completion.zsh(TREE))
    (home / ".zshrc").write_text(f"""
        fpath=({home} $fpath); autoload compinit; compinit -u -D; PS1="ready> "
        {NAME}() {{ print -r -- $@[-1] >{home}/word; exit }}
    """)
    far, near = os.openpty()
    environment = {"ZDOTDIR": str(home), "TERM": "xterm", "PATH": os.environ["PATH"]}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), near)
    command = ["setsid", "--ctty", "--wait", "zsh", "--no-globalrcs", "-i"]
    shown = bytearray()

    def screen():
        while select.select([far], [], [], 0)[0]:
            shown.extend(os.read(far, 4096))
        return shown

    with subprocess.Popen(command, cwd=folder, env=environment, **streams) as zsh:
        try:
            wait_until(lambda: b"ready> " in screen(), "the prompt")
            os.write(far, f"{line}\t\r".encode())
            wait_until(lambda: screen() and zsh.poll() is not None, "zsh to run the line")
        finally:
            zsh.kill()
            os.close(far)
            os.close(near)
    return (home / "word").read_text().split()


@pytest.mark.parametrize("shell", [in_bash, in_fish, in_zsh])
@pytest.mark.parametrize(
    ("typed", "word"),
    [
        ("pro", "probe"),
        ("reader setu", "setup"),
        ("reader setup gate --con", "--config"),
        ("probe --name reader --bu", "--bus"),
        ("simulate sce", "scemtec"),
        ("check --config si", "site.toml"),
    ],
)
def test_a_shell_completes(shell, typed, word, tmp_path):
    (folder := tmp_path / "work").mkdir()
    (folder / "site.toml").touch()
    assert shell(folder, f"{NAME} {typed}") == [word]
