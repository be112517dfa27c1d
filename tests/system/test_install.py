"""Installed outside the checkout, `rfid-gateway run` does the job.

Nothing is downloaded: the new environment borrows its dependencies from the tests' own.
"""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.gateway import CHECKOUT
from tests.support.ledger import check_ledger
from tests.support.readers import pass_tags


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def wheel(folder):
    """Built from the source distribution, so that a file missing from either shows."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the working tree, so that the test sees what is not yet committed."""
    for name in ("adapters", "gateway"):
        shutil.copytree(CHECKOUT / name, folder / name)
    for name in (".gitignore", "LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(CHECKOUT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(*git, "init", cwd=folder)
    run(*git, "add", ".", cwd=folder)
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Test", cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_command_delivers_a_read(gateway, readers, subscriber, tmp_path, source):
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    # Python reads no .pth file in a folder that is added so, and thus never finds the checkout.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin" / "python"
    options = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(python, "-I", "-m", "pip", "install", *options, source(tmp_path / "source"), cwd=home)
    found = run(python, "-I", "-c", "import gateway; print(gateway.__file__)", cwd=home)
    assert Path(found.strip()).is_relative_to(packages)

    gate = readers.add("gate")
    gateway.command = [home / "bin" / "rfid-gateway"]
    gateway.environment = {"PYTHONPATH": ""}
    gateway.start()
    check_ledger(subscriber, "gate", pass_tags(gate))
    assert [gateway.get(path)[0] for path in ("/", "/live.js", "/live.css")] == [200] * 3
    assert gateway.stop() == 0
