"""Real nginx, with deploy/nginx.conf, in front of servers on loopback."""

import contextlib
import json
import re
import signal
import socket
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests
import yaml

from bench.service import ROOT, Client, Server

REQUESTS = 300
PIXEL = b"P2 1 1 255 0\n"


def configuration(port, servers, folder):
    """Only the addresses and the temporary folder change."""
    text = (ROOT / "deploy/nginx.conf").read_text().replace("/tmp/", f"{folder}/")
    text, listens = re.subn(r"listen 8080;", f"listen 127.0.0.1:{port};", text)
    each_server = "".join(rf"server 127.0.0.1:{server.port}\1" for server in servers)
    text, upstreams = re.subn(r"server tonepress:8080(.*;)", each_server, text)
    assert (listens, upstreams) == (1, 2)
    return text


@contextlib.contextmanager
def proxy_for(servers):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        # Started as root, nginx runs its workers as another user.
        Path(folder).chmod(0o755)
        Path(folder, "nginx.conf").write_text(configuration(port, servers, folder))
        with subprocess.Popen(["nginx", "-e", "stderr", "-c", f"{folder}/nginx.conf", "-g", "daemon off;"]) as nginx:
            try:
                for _ in range(500):
                    with contextlib.suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
                        break
                    time.sleep(0.02)
                yield Client(port)
            finally:
                nginx.terminate()


class Replica(BaseHTTPRequestHandler):
    """Stands in for a server that `/crash` kills and that is too full for `/full`."""

    protocol_version = "HTTP/1.1"

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.paths.append(self.path)
        if self.path == "/crash":
            self.close_connection = True
            return
        self.send_response(503 if self.path == "/full" else 200)
        self.send_header("Content-Length", "0")
        self.end_headers()


@contextlib.contextmanager
def mock_replica():
    with ThreadingHTTPServer(("127.0.0.1", 0), Replica) as mock:
        mock.port, mock.paths = mock.server_port, []
        threading.Thread(target=mock.serve_forever, args=[0.02]).start()
        try:
            yield mock
        finally:
            mock.shutdown()


def answered(server):
    return Path(server.log.name).read_text().count('"route":"dither/stucki","status":200')


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM], ids=lambda ending: ending.name)
def test_no_request_fails_when_a_server_ends_under_load(ending):
    with Server(profile="debug") as doomed, Server(profile="debug") as survivor:
        sample = survivor.request("GET", "/sample.png").body
        expected = survivor.post("dither/stucki", sample).body
        with proxy_for([doomed, survivor]) as proxy, ThreadPoolExecutor(8) as pool:
            answers = [pool.submit(proxy.send, "dither/stucki", sample) for _ in range(REQUESTS)]
            answers[REQUESTS // 4].result()
            doomed.process.send_signal(ending)
            outcomes = {(answer.result().status, answer.result().body == expected) for answer in answers}
        assert outcomes == {(200, True)}
        assert 0 < answered(doomed) < answered(survivor)
        assert doomed.process.wait(30) == (0 if ending == signal.SIGTERM else -signal.SIGKILL)


def test_with_no_server_left_the_proxy_answers_a_problem():
    with Server(profile="debug") as only, proxy_for([only]) as proxy:
        assert proxy.request("GET", "/healthz", headers={"X-Request-Id": "mine"}).headers["X-Request-Id"] == "mine"
        only.process.kill()
        only.process.wait()
        answer = proxy.send("convert/gray", PIXEL)
        assert (answer.status, answer.json()["code"], answer.headers["Retry-After"]) == (503, "unavailable", "2")


@pytest.mark.parametrize("path", ["/crash", "/full"])
def test_a_failing_request_is_sent_twice_and_spares_a_replica(path):
    count = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["tonepress"]["deploy"]["replicas"]
    with contextlib.ExitStack() as stack:
        replicas = [stack.enter_context(mock_replica()) for _ in range(count)]
        proxy = stack.enter_context(proxy_for(replicas))
        # Leaves idle connections to every replica, if nginx keeps any.
        assert {proxy.request("POST", "/fine", PIXEL).status for _ in range(30)} == {200}
        assert proxy.request("POST", path, PIXEL).status == 503
    offers = sorted(replica.paths.count(path) for replica in replicas)
    assert offers[0] == 0 and offers[-2:] == [1, 1] and sum(offers) == 2


@pytest.mark.parametrize(("given", "expected"), [("job-7", "job-7"), ("<a b>", "[0-9a-f]{32}"), ("", "[0-9a-f]{32}")])
def test_every_answer_has_one_request_id(given, expected):
    headers = {"X-Request-Id": given}
    with Server(profile="debug") as only, proxy_for([only]) as proxy:
        answers = [proxy.request("POST", "/convert/gray", PIXEL, headers)]
        assert answers[0].headers["X-Request-Id"] in Path(only.log.name).read_text()
        answers.append(proxy.request("POST", "/convert/gray", None, headers | {"Content-Length": str(1 << 30)}))
        answers.append(proxy.request("POST", "/convert/gray", None, headers | {"Content-Length": "many"}))
        only.process.kill()
        only.process.wait()
        answers.append(proxy.request("POST", "/convert/gray", PIXEL, headers))
    assert [answer.status for answer in answers] == [200, 413, 400, 503]
    for answer in answers:
        assert re.fullmatch(expected, ", ".join(answer.headers.get_all("X-Request-Id", []))), answer.status


def test_a_long_url_passes_the_proxy():
    with Server(profile="debug") as only, proxy_for([only]) as proxy:
        assert proxy.request("POST", "/convert/gray?params=" + "+" * 65_000, PIXEL).status == 200


def test_a_full_report_beside_a_long_name_passes_the_proxy():
    steps = [{"op": "convert/format"}] * 22 + [{"op": "quantize/palette", "palette": "adaptive-256"}]
    headers = {"Origin": "https://a.example", "X-Request-Id": "x" * 128}
    with Server("--cors-origin", "*", profile="debug") as only, proxy_for([only]) as proxy:
        files = {"image": ("я" * 60 + ".png", only.request("GET", "/sample.png").body)}
        form = requests.Request("POST", only.url, headers, files, {"params": json.dumps(steps)}).prepare()
        direct, proxied = (client.request("POST", "/pipeline", form.body, form.headers) for client in (only, proxy))
    assert len(str(direct.headers)) > 4096
    assert proxied.status == 200 and proxied.report == direct.report
