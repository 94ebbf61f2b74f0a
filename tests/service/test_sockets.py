"""The operator's socket and the metrics port, with clients that misbehave."""

import json
import os
import socket
import time
from contextlib import ExitStack, chdir

import pytest

from chillerd import bounded_server
from chillerd.service import operator_socket
from chillerd.telemetry.metrics_port import MetricsPort
from tests.support.plants import free_port
from tests.support.processes import PATIENCE_S, eventually


@pytest.fixture
def asked(tmp_path):
    requests = []
    with (
        operator_socket.serve(tmp_path, lambda request: requests.append(request) or {}),
        chdir(tmp_path),
    ):
        yield requests


@pytest.fixture
def metrics():
    port, server = free_port(), MetricsPort(lambda: None)
    server.move_to("127.0.0.1", port)
    yield server, ("127.0.0.1", port)
    server.close()


def connect(address):
    sock = socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET)
    sock.settimeout(PATIENCE_S)
    sock.connect(address)
    return sock


def exchange(address, request):
    with connect(address) as sock, sock.makefile("rb") as stream:
        sock.sendall(request)
        return stream.readline()


def is_cut_off_while_trickling(sock):
    sock.setblocking(False)
    try:
        sock.send(b"x")
        time.sleep(0.02)
        sock.recv(1)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def test_only_a_known_request_reaches_the_service_and_none_gives_a_traceback(asked, capfd):
    refused = [
        b'{"do": "stop", "chiller": null}',
        b'{"do": "RESUME"}',
        b'{"do": "pause", "chiler": "CH-1"}',
        b'{"do": "pause", "chiller": ["CH-1"]}',
        b'{"chiller": null}',
        b"[" * 4000,
        b'{"do": "resume"}' + b" " * 5000,
        b"\xff",
        b"",
    ]
    for request in refused:
        assert "error" in json.loads(exchange("control.sock", request + b"\n")), request
    assert exchange("control.sock", b'{"do": "pause", "chiller": "CH-1"}\n') == b"{}\n"
    assert asked == [operator_socket.Request(do="pause", chiller="CH-1")]
    assert capfd.readouterr() == ("", "")


def test_a_client_that_trickles_is_cut_off(asked, metrics, monkeypatch):
    monkeypatch.setattr(bounded_server, "PATIENCE_S", 0.2)
    for address in ("control.sock", metrics[1]):
        with connect(address) as sock:
            eventually(lambda: is_cut_off_while_trickling(sock))
    assert not asked


def test_idle_connections_hold_few_descriptors_and_keep_no_scrape_out(metrics):
    def descriptors():
        return len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    before, clients = descriptors(), 400
    with ExitStack() as idle:
        for _ in range(clients):
            idle.enter_context(connect(metrics[1]))
        assert b"200 OK" in exchange(metrics[1], b"GET /metrics HTTP/1.1\r\n\r\n")
        assert descriptors() - before - clients <= bounded_server.MOST_CLIENTS + 1


def test_the_metrics_move_with_a_reload_and_stop_without_a_port(metrics):
    server, old = metrics
    new = "127.0.0.1", free_port()
    server.move_to(*new)
    assert b"200 OK" in exchange(new, b"GET / HTTP/1.0\r\n\r\n")
    server.move_to("127.0.0.1", None)
    for address in (old, new):
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(address)
