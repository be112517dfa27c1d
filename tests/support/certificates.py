"""A CA for one test, and the files that it issues."""

from datetime import UTC, datetime

import trustme
from cryptography.hazmat.primitives import serialization

from tests.support.ports import HOST, free_port

EXPIRED = {
    "not_before": datetime(2020, 1, 1, tzinfo=UTC),
    "not_after": datetime(2021, 1, 1, tzinfo=UTC),
}


class Authority:
    """`file` is the path of its own certificate."""

    def __init__(self, folder):
        folder.mkdir(parents=True)
        self._folder = folder
        self._ca = trustme.CA()
        self.file = self._write("ca.crt", self._ca.cert_pem.bytes())

    def issue(self, name, host=HOST, *, password=None, **dates):
        """`cert_file` and `key_file`, as `[mqtt]` takes them."""
        issued = self._ca.issue_cert(host, common_name=name, **dates)
        key = issued.private_key_pem.bytes()
        if password:
            key = serialization.load_pem_private_key(key, None).private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.BestAvailableEncryption(password.encode()),
            )
        return {
            "cert_file": self._write(f"{name}.crt", issued.cert_chain_pems[0].bytes()),
            "key_file": self._write(f"{name}.key", key),
        }

    def listener(self, *extra, **certificate):
        """A port, and the lines of mosquitto.conf that serve TLS on it."""
        port = free_port()
        files = self.issue(f"broker-{port}", **certificate)
        return port, [
            f"listener {port} {HOST}",
            f"cafile {self.file}",
            f"certfile {files['cert_file']}",
            f"keyfile {files['key_file']}",
            *extra,
        ]

    def _write(self, name, data):
        (self._folder / name).write_bytes(data)
        return str(self._folder / name)
