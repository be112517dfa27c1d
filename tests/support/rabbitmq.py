"""RabbitMQ with its MQTT plugin, on loopback ports and in a folder of its own."""

import base64
import hashlib
import json
import os
import signal
from contextlib import suppress
from pathlib import Path

from tests.support.broker import BACKEND, program
from tests.support.ports import HOST, free_port, is_listening
from tests.support.process import Process

# Debian's command on the PATH would change to the user and the folders of the system's broker.
SERVER = os.environ.get("RABBITMQ_SERVER", "/usr/lib/rabbitmq/bin/rabbitmq-server")
# Logins. To subscribe is to configure and read a queue.
PUBLISHER = ("publisher", "publisher-password")
_RIGHTS = {
    BACKEND: {"configure": ".*", "read": ".*", "write": ".*"},
    PUBLISHER: {"configure": "^$", "read": "^$", "write": r"^amq\.topic$"},
}
START_S = 90


class RabbitMq(Process):
    """`extra` is lines for rabbitmq.conf."""

    def __init__(self, folder, extra=()):
        super().__init__("rabbitmq")
        self.folder = folder
        self.port = free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        # Erlang would start its port mapper as a daemon, which outlives the test.
        self._mapper = Process("epmd")
        folder.mkdir(parents=True, exist_ok=True)
        lines = [
            "listeners.tcp = none",
            f"mqtt.listeners.tcp.default = {HOST}:{self.port}",
            "mqtt.allow_anonymous = false",
            f"distribution.listener.interface = {HOST}",
            f"load_definitions = {folder / 'definitions.json'}",
            *extra,
        ]
        (folder / "rabbitmq.conf").write_text("".join(f"{line}\n" for line in lines))
        (folder / "definitions.json").write_text(json.dumps(_definitions()))
        (folder / "plugins").write_text("[rabbitmq_mqtt].\n")

    def start(self):
        folder, mapper_port = self.folder, free_port()
        environment = os.environ | {
            "PATH": f"{Path(SERVER).parent}:{os.environ['PATH']}",
            "HOME": str(folder),
            "ERL_EPMD_ADDRESS": HOST,
            "ERL_EPMD_PORT": str(mapper_port),
            "RABBITMQ_NODENAME": "rabbit@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONF_ENV_FILE": str(folder / "none"),
            "RABBITMQ_ADVANCED_CONFIG_FILE": str(folder / "none.config"),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder / "log"),
            "RABBITMQ_LOGS": "-",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-kernel inet_dist_use_interface {127,0,0,1}",
        }
        self._mapper.spawn(["epmd"], env=environment)
        self._mapper.wait_until(lambda: is_listening(mapper_port), "epmd to listen")
        self.spawn([program(SERVER)], env=environment, cwd=folder, start_new_session=True)
        self.wait_until(lambda: "startup complete" in self.output, "RabbitMQ to start", START_S)

    def kill(self):
        """The child is a shell script, and the broker is that one's child."""
        if self.running:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
        super().kill()
        self._mapper.kill()


def _definitions():
    return {
        "vhosts": [{"name": "/"}],
        "users": [
            {"name": name, "password_hash": _hashed(password), "tags": ""}
            | {"hashing_algorithm": "rabbit_password_hashing_sha256"}
            for name, password in _RIGHTS
        ],
        "permissions": [
            {"user": name, "vhost": "/", **rights} for (name, _), rights in _RIGHTS.items()
        ],
    }


def _hashed(password):
    salt = os.urandom(4)
    return base64.b64encode(salt + hashlib.sha256(salt + password.encode()).digest()).decode()
