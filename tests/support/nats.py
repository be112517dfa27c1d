"""Three nats-servers on loopback, with MQTT on streams that JetStream keeps on all three."""

import json
from contextlib import closing
from http.client import HTTPConnection

from tests.support.broker import program
from tests.support.ports import HOST, free_port
from tests.support.process import Process
from tests.support.waiting import TIMEOUT_S, wait_until

MESSAGES = "$MQTT_msgs"


class Node(Process):
    def __init__(self, folder):
        super().__init__(folder.name)
        self.folder = folder
        self.port, self.route_port, self._monitor_port = free_port(), free_port(), free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        folder.mkdir(parents=True)

    def start(self, nodes):
        config = {
            "server_name": self.name,
            "listen": f"{HOST}:{free_port()}",
            "http": f"{HOST}:{self._monitor_port}",
            "jetstream": {"store_dir": str(self.folder)},
            "cluster": {
                "name": "rfid",
                "listen": f"{HOST}:{self.route_port}",
                "routes": [f"nats://{HOST}:{node.route_port}" for node in nodes],
            },
            "mqtt": {"listen": f"{HOST}:{self.port}", "stream_replicas": 3, "ack_wait": "5s"},
        }
        path = self.folder / "nats.conf"
        path.write_text(json.dumps(config, indent=2))
        self.spawn([program("nats-server"), "--config", path])
        self.wait_until(lambda: "Server is ready" in self.output, "the node to listen")

    def jetstream(self):
        with closing(HTTPConnection(HOST, self._monitor_port, timeout=TIMEOUT_S)) as connection:
            connection.request("GET", "/jsz?accounts=true&streams=true")
            return json.load(connection.getresponse())

    def leads_messages(self):
        return any(
            stream["name"] == MESSAGES and stream.get("cluster", {}).get("leader") == self.name
            for account in self.jetstream().get("account_details", [])
            for stream in account.get("stream_detail", [])
        )


def start_cluster(nodes):
    for node in nodes:
        node.start(nodes)
    wait_until(
        lambda: all(node.jetstream().get("meta_cluster", {}).get("leader") for node in nodes),
        "the cluster to elect a leader",
    )


def leader(nodes):
    """The node that stores a message first. There is none before the first MQTT client."""
    return wait_until(lambda: next(filter(Node.leads_messages, nodes), None), "a stream's leader")
