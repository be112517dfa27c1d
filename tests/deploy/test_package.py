"""The package's parts that need no download and no systemd. `make deb-test` tries the whole."""

import json
import os
import subprocess
import sys

import pytest

from deploy.deb import layout, libraries
from deploy.deb.errors import BuildError
from deploy.deb.notices import notices
from tests.support.gateway import CHECKOUT

PLUGIN = """
from adapters import Adapter, Model, ReaderSettings
import acme_wire

class Acme(Adapter):
    async def run(self): ...

MODEL = Model("acme", ReaderSettings, {"host": Acme})
"""


def library(folder, name, metadata="", files=None):
    """As pip installs it. In `files`, "@" stands for the folder of its metadata."""
    files = {"@/METADATA": f"Name: {name}\nVersion: 1.0\n{metadata}\n", **(files or {})}
    files["@/RECORD"] = "".join(f"{path},,\n" for path in [*files, "@/RECORD"])
    for path, text in files.items():
        info = f"{name}-1.0.dist-info"
        file = folder / path.replace("@", info)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text.replace("@/", f"{info}/"))


def bill(terms):
    part = {"name": "crate", "version": "2", "licenses": [{"expression": terms}]}
    return {"@/sboms/bill.json": json.dumps({"components": [part]}), "@/LICENSE": "Ours."}


def test_the_copyright_file_has_each_licence(tmp_path):
    library(tmp_path, "a", "License-Expression: MIT", {"@/licenses/edl-v10": "Text of a."})
    library(tmp_path, "b", "License: BSD", bill("MIT OR LGPL-2.1-or-later"))
    library(tmp_path, "pyserial")
    text = notices(tmp_path)
    for words in ("a 1.0: MIT", "Text of a.", "b 1.0: BSD", "crate 2: MIT OR", "Chris Liechti"):
        assert words in text


@pytest.mark.parametrize(
    ("metadata", "files", "words"),
    [
        ("License-Expression: LGPL-3.0-only", bill("MIT"), "a is under LGPL-3.0-only"),
        ("Classifier: License :: GNU General Public License v3", bill("MIT"), "a is under GNU"),
        ("License-Expression: MIT", bill("GPL-2.0-only"), "crate 2 is under GPL"),
        ("License-Expression: MIT", {}, "no licence text"),
    ],
)
def test_a_library_that_must_not_be_bundled_stops_the_build(tmp_path, metadata, files, words):
    library(tmp_path, "a", metadata, files)
    with pytest.raises(BuildError, match=words):
        notices(tmp_path)


def test_one_folder_serves_both_pythons_unless_their_source_differs(tmp_path):
    folders = [tmp_path / "311", tmp_path / "313"]
    for each in folders:
        library(each, "a", files={"a/__init__.py": "", f"a/_a.{each.name}.so": each.name})
    libraries.merge(folders, tmp_path / "both")
    merged = sorted(each.name for each in tmp_path.glob("both/a/*"))
    assert merged == ["__init__.py", "_a.311.so", "_a.313.so"]
    (folders[1] / "a/__init__.py").write_text("new = 1")
    with pytest.raises(BuildError, match=r"a/__init__\.py differs"):
        libraries.merge(folders, tmp_path / "again")


def take_plugins(tmp_path, *, with_dependency):
    old, new = tmp_path / "old/lib/python3.11/site-packages", tmp_path / "new"
    entry = "[rfid_gateway.models]\nacme = acme:MODEL"
    library(old, "acme", files={"acme.py": PLUGIN, "@/entry_points.txt": entry})
    library(old, "pip", files={"pip/__init__.py": ""})
    if with_dependency:
        library(old, "acme_wire", files={"acme_wire/__init__.py": ""})
    new.mkdir()
    command = [sys.executable, "-P", layout.HERE / "plugins.py", tmp_path / "old", new]
    environment = {"PYTHONPATH": f"{CHECKOUT}:{new}"}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_a_plug_in_comes_along_from_the_installer_with_its_libraries(tmp_path):
    result = take_plugins(tmp_path, with_dependency=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert [line.split()[1] for line in result.stdout.splitlines()] == ["acme", "acme-wire"]


def test_a_plug_in_that_would_not_load_is_named(tmp_path):
    result = take_plugins(tmp_path, with_dependency=False)
    assert result.returncode == 1
    assert 'plug-in "acme"' in result.stderr
    assert "No module named 'acme_wire'" in result.stderr


def test_the_units_name_the_packages_command(tmp_path):
    layout.add_program(tmp_path)
    layout.add_service(tmp_path)
    units = "".join(each.read_text() for each in tmp_path.rglob("*.service"))
    assert "ExecStart=/usr/bin/rfid-gateway run" in units
    assert "ExecStart=/usr/bin/rfid-gateway collect" in units
    assert "/opt/" not in units
    assert os.access(tmp_path / "usr/bin/rfid-gateway", os.X_OK)


@pytest.mark.parametrize("name", layout.SCRIPTS)
def test_shellcheck_finds_no_fault_in_a_script_of_the_package(name):
    result = subprocess.run(
        ["shellcheck", "-"], input=layout.script(name), capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (0, "")
