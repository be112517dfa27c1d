"""The units and the installer, as far as they can be judged without a running systemd."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.cli.options import EXIT_BAD_CONFIG
from gateway.journal.database import FORMAT_VERSION, Database
from tests.support.broker import BACKEND
from tests.support.collector import Collector
from tests.support.gateway import CHECKOUT
from tests.support.readers import pass_tags

UNIT = CHECKOUT / "systemd" / "rfid-gateway.service"
COLLECTOR = UNIT.with_name("rfid-collect.service")
INSTALLER = CHECKOUT / "deploy" / "install.sh"
COMMON = INSTALLER.with_name("common.sh")
SETTINGS = (CHECKOUT / "deploy" / "collect.env").read_text()
each_unit = pytest.mark.parametrize("unit", [UNIT, COLLECTOR], ids=lambda unit: unit.stem)


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    output = result.stdout + result.stderr
    assert result.returncode == 0, output
    return output


def values(key, unit=UNIT):
    return " ".join(re.findall(rf"^{key}=(.*)", unit.read_text(), re.MULTILINE)).split()


def runnable(unit, folder):
    """The command has to exist, so the tests' own stands in for the installed one."""
    copy, here = folder / unit.name, str(Path(sys.executable).parent)
    copy.write_text(unit.read_text().replace("/opt/rfid-gateway/current/bin", here))
    return copy


def start_collector(folder, settings):
    """Its unit's command, in the environment that systemd makes of the unit and `settings`."""
    unit = runnable(COLLECTOR, folder)
    (folder / values("StateDirectory", unit)[0]).mkdir()
    lines = [each.replace("%S", str(folder)) for each in values("Environment", unit)]
    lines += re.findall(r"^\w+=.*", settings, re.MULTILINE)
    environment = dict(line.split("=", 1) for line in lines)
    environment |= {"PATH": os.environ["PATH"], "CREDENTIALS_DIRECTORY": str(folder)}
    collector = Collector(None, environment["RFID_COLLECT_INTO"])
    collector.spawn(values("ExecStart", unit), env=environment, cwd="/")
    return collector


@each_unit
def test_systemd_finds_no_fault_in_the_unit(unit, tmp_path):
    assert run("systemd-analyze", "verify", "--recursive-errors=no", runnable(unit, tmp_path)) == ""


@pytest.mark.parametrize(("unit", "most"), [(UNIT, 2.5), (COLLECTOR, 1.5)], ids=["run", "collect"])
def test_the_exposure_is_low(unit, most):
    report = run("systemd-analyze", "security", "--offline=true", unit)
    assert float(re.search(r"Overall exposure level .*: ([\d.]+)", report)[1]) <= most


def test_the_sandbox_leaves_serial_ports_usb_and_the_state_of_the_clock():
    """Each of these would lower the exposure, and break something that no quick test sees."""
    for key in ("PrivateDevices", "PrivateUsers", "DeviceAllow", "DevicePolicy", "ProtectClock"):
        assert not values(key)
    assert "dialout" in values("SupplementaryGroups")
    assert "AF_NETLINK" in values("RestrictAddressFamilies")
    assert values("SystemCallFilter")[-3:] == ["adjtimex", "clock_adjtime", "clock_adjtime64"]


def test_collectors_of_one_host_can_see_each_others_names():
    assert "AF_UNIX" in values("RestrictAddressFamilies", COLLECTOR)
    assert not values("PrivateNetwork", COLLECTOR)


@each_unit
def test_only_a_bad_configuration_ends_the_restarts(unit):
    assert values("Restart", unit) == ["always"]
    assert values("StartLimitIntervalSec", unit) == ["0"]
    assert values("RestartPreventExitStatus", unit) == [str(EXIT_BAD_CONFIG)]


def test_as_shipped_the_collector_names_no_broker(own, tmp_path):
    collector = own(start_collector(tmp_path, SETTINGS))
    assert collector.wait() == EXIT_BAD_CONFIG
    assert "mqtt.url: is missing" in collector.output


def test_with_a_broker_and_a_credential_it_collects(gateway, readers, broker, own, tmp_path):
    broker.configure(passwords={"pi": "secret"})
    (tmp_path / values("LoadCredential", COLLECTOR)[0]).write_text(f"{BACKEND[1]}\n")
    settings = re.sub(r"#(\w+__(URL|USERNAME|PASSWORD_FILE)=)", r"\1", SETTINGS)
    collector = own(start_collector(tmp_path, settings.replace(":1883", f":{broker.port}")))
    gateway.configure(mqtt={"username": "pi", "password": "secret"})
    tags = pass_tags(readers.add("gate"), 3)
    gateway.start()
    collector.wait_for_log(f"connected to {broker.url}")
    collector.wait_for_tags(tags)
    assert collector.stop() == 0


def test_the_installer_knows_the_words_by_which_a_newer_journal_is_refused(gateway):
    """It rolls back only to a version that does not say them."""
    [words] = re.findall(r'\$said == \*"(.+)"\*', COMMON.read_text())
    gateway.state_dir.mkdir()
    with Database.building(gateway.journal) as database:
        database.sql.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    command = [*gateway.command, "journal", "status", "--state-dir", gateway.state_dir]
    assert words in subprocess.run(command, capture_output=True, text=True).stderr


def test_the_example_has_the_line_that_the_installer_takes_the_hash_off():
    example = (CHECKOUT / "config" / "gateway.toml").read_text()
    assert f'\n# state_dir = "/var/lib/{values("StateDirectory")[0]}"' in example


@pytest.mark.parametrize(
    ("bits", "kernel", "words"),
    [
        (32, "armv7l", "this is a 32-bit system (armhf). "),
        (32, "aarch64", "this is a 32-bit system (armhf), although its kernel is 64-bit"),
        (64, "aarch64", "accepted"),
    ],
)
def test_a_32_bit_system_is_refused_by_name(bits, kernel, words):
    """`make deb-test-arm` runs the whole installer on a real one."""
    answers = (
        f"getconf() {{ echo {bits}; }}; uname() {{ echo {kernel}; }}; dpkg() {{ echo armhf; }}"
    )
    script = f"{answers}; source {COMMON}; require_64_bit; echo accepted"
    result = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert words in result.stdout + result.stderr
    assert result.returncode == (bits == 32)


def test_shellcheck_finds_no_fault_in_the_scripts():
    scripts = [INSTALLER, COMMON, *Path(__file__).parent.glob("*.sh")]
    assert run("shellcheck", f"--source-path={CHECKOUT}", *scripts) == ""
