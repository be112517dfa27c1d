"""What can be tried of the Compose file without Docker."""

import getpass
import re
import shutil

import pytest
import yaml
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.broker import BACKEND, Broker
from tests.support.gateway import CHECKOUT
from tests.support.ports import HOST
from tests.support.waiting import wait_until

DEPLOY = CHECKOUT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yml").read_text())["services"]


def in_checkout(service, path):
    """The file that a container sees at this path."""
    for volume in SERVICES[service]["volumes"]:
        source, target, *_ = volume.split(":")
        if source.startswith("./") and f"{path}/".startswith(f"{target}/"):
            return DEPLOY / (source + path.removeprefix(target))
    raise AssertionError(f"{service} has nothing of ours at {path}")


@pytest.mark.parametrize("service", SERVICES)
def test_each_image_is_pinned_to_a_release(service):
    assert re.fullmatch(r"[\w/-]+:v?\d+\.\d+\.\d+", SERVICES[service]["image"])


def test_prometheus_and_grafana_find_their_files_and_each_other():
    flags = dict(flag.split("=") for flag in SERVICES["prometheus"]["command"])
    assert in_checkout("prometheus", flags["--config.file"]).is_file()
    provisioning = in_checkout("grafana", "/etc/grafana/provisioning")
    [source] = yaml.safe_load(next(provisioning.glob("datasources/*")).read_text())["datasources"]
    assert source["url"] == f"http://{flags['--web.listen-address']}"
    [provider] = yaml.safe_load(next(provisioning.glob("dashboards/*")).read_text())["providers"]
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    dashboards = in_checkout("grafana", provider["options"]["path"])
    assert list(dashboards.iterdir()) == [in_checkout("grafana", home)]


def test_the_broker_starts_with_its_files_and_wants_a_login(own, tmp_path):
    broker = own(Broker(tmp_path))
    broker.configure(passwords={"pi": "secret"})
    shutil.copytree(in_checkout("mosquitto", "/mosquitto/config"), tmp_path, dirs_exist_ok=True)
    config = tmp_path / "mosquitto.conf"
    text = re.sub(r"/mosquitto/(config|data)", str(tmp_path), config.read_text())
    text = text.replace("listener 1883", f"listener {broker.port}")
    config.write_text(f"user {getpass.getuser()}\n{text}")
    broker.start()

    def answer(*login):
        answers, client = [], Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda _client, _data, _flags, code, _more: answers.append(str(code))
        client.username_pw_set(*login)
        client.connect(HOST, broker.port)
        wait_until(lambda: (client.loop(0), answers)[1], "the broker's answer")
        client.disconnect()
        return answers[0]

    assert answer(*BACKEND) == "Success"
    assert answer(None) == "Not authorized"
