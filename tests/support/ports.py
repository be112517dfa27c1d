"""Loopback ports that stay ours while their server is down."""

import itertools
import os
import socket

HOST = "127.0.0.1"
# Below Linux's ephemeral ports, so that no outgoing connection takes one meanwhile.
PORTS = range(20_000, 32_000)

_turns = itertools.count(os.getpid() * 97)
_claims = []


def free_port():
    """A port that no other test process is given for as long as this one lives."""
    for turn in itertools.islice(_turns, len(PORTS)):
        port = PORTS[turn % len(PORTS)]
        # An abstract socket's name is a machine-wide lock that ends with its process.
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0rfid-gateway-test-port-{port}")
            with socket.socket() as probe:
                probe.bind((HOST, port))
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return port
    raise RuntimeError(f"no port is free in {PORTS}")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
