"""What a user is told about TLS. The only address is a port that the test itself holds."""

import socket
import ssl
import threading
from contextlib import closing, suppress

import dask
import pytest

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.solvers.studies import cluster


@pytest.fixture
def ours(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECTING", 0.3)
    with closing(socket.create_server(("127.0.0.1", 0))) as server:
        yield server


@pytest.mark.parametrize(
    ("scheme", "settings", "words"),
    [
        ("tls", {}, "no certificates here"),
        ("tls", {"tls.ca-file": "no-such.pem", "tls.client.cert": "no-such.pem"}, "TLS settings cannot be used"),
        ("tcp", {"require-encryption": True}, "begin it with `tls://`"),
    ],
)
def test_faulty_tls_settings_are_named(scheme, settings, words, ours):
    address = f"{scheme}://127.0.0.1:{ours.getsockname()[1]}"
    settings = {f"distributed.comm.{key}": value for key, value in settings.items()}
    with dask.config.set(settings), pytest.raises(InputError, match=words):
        cluster.Cluster(address).connect()


def test_a_failed_handshake_is_named(ours, monkeypatch):
    def answer_in_plain():
        with suppress(OSError):
            while True:
                with ours.accept()[0] as line:
                    line.recv(4096)
                    line.sendall(b"this is not encrypted\n")

    threading.Thread(target=answer_in_plain, daemon=True).start()
    context = {"ssl_context": ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), "require_encryption": True}
    monkeypatch.setattr("distributed.Security.get_connection_args", lambda *_: context)
    with pytest.raises(InputError, match="TLS handshake"):
        cluster.Cluster(f"tls://127.0.0.1:{ours.getsockname()[1]}").connect()
