"""The unit and the installer, as far as they can be judged without running them."""

import re
import subprocess
import sys
from pathlib import Path

from gateway.cli.options import EXIT_BAD_CONFIG
from tests.support.gateway import CHECKOUT

UNIT = CHECKOUT / "systemd" / "rfid-gateway.service"


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    output = result.stdout + result.stderr
    assert result.returncode == 0, output
    return output


def values(key):
    return " ".join(re.findall(rf"^{key}=(.*)", UNIT.read_text(), re.MULTILINE)).split()


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    """The command has to exist, so the tests' own stands in for the installed one."""
    unit = tmp_path / UNIT.name
    here = str(Path(sys.executable).parent)
    unit.write_text(UNIT.read_text().replace("/opt/rfid-gateway/current/bin", here))
    assert run("systemd-analyze", "verify", "--recursive-errors=no", unit) == ""


def test_the_exposure_is_at_most_two_and_a_half():
    report = run("systemd-analyze", "security", "--offline=true", UNIT)
    assert float(re.search(r"Overall exposure level .*: ([\d.]+)", report)[1]) <= 2.5


def test_the_sandbox_leaves_serial_ports_usb_and_the_state_of_the_clock():
    """Each of these would lower the exposure, and break something that no quick test sees."""
    for key in ("PrivateDevices", "PrivateUsers", "DeviceAllow", "DevicePolicy", "ProtectClock"):
        assert not values(key)
    assert "dialout" in values("SupplementaryGroups")
    assert "AF_NETLINK" in values("RestrictAddressFamilies")
    assert values("SystemCallFilter")[-3:] == ["adjtimex", "clock_adjtime", "clock_adjtime64"]


def test_only_a_bad_configuration_ends_the_restarts():
    assert values("Restart") == ["always"]
    assert values("StartLimitIntervalSec") == ["0"]
    assert values("RestartPreventExitStatus") == [str(EXIT_BAD_CONFIG)]


def test_the_example_has_the_line_that_the_installer_takes_the_hash_off():
    example = (CHECKOUT / "config" / "gateway.toml").read_text()
    assert f'\n# state_dir = "/var/lib/{values("StateDirectory")[0]}"' in example


def test_shellcheck_finds_no_fault_in_the_scripts():
    scripts = [CHECKOUT / "deploy" / "install.sh", *Path(__file__).parent.glob("*.sh")]
    assert run("shellcheck", *scripts) == ""
