"""Starts a Tonepress server on loopback and talks to it. The cross-checks use this too."""

import contextlib
import http.client
import io
import json
import os
import subprocess
import tempfile
import threading
import time
import urllib.parse
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
Upload = bytes | np.ndarray


def as_file(upload: Upload) -> bytes:
    """An array becomes an NPY file."""
    if isinstance(upload, bytes):
        return upload
    file = io.BytesIO()
    np.save(file, upload)
    return file.getvalue()


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)

    def array(self) -> np.ndarray:
        return np.load(io.BytesIO(self.body))

    @property
    def report(self) -> Any:
        return json.loads(self.headers["X-Report"])

    @property
    def milliseconds(self) -> dict[str, float]:
        """The stages of `Server-Timing`."""
        stages = (stage.strip().split(";dur=") for stage in self.headers["Server-Timing"].split(","))
        return {name: float(duration) for name, duration in stages}


@dataclass
class Peak:
    megabytes: float = 0


class Client:
    def __init__(self, port: int) -> None:
        self.port = port
        self.url = f"http://127.0.0.1:{port}"

    def request(self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str] = {}) -> Answer:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, dict(headers))
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def send(self, route: str, image: Upload = b"", /, parts: Mapping[str, Upload] = {}, **params: Any) -> Answer:
        """Posts an image, with any other file `parts`, and returns the answer whatever its status."""
        path = f"/{route.lstrip('/')}?" + urllib.parse.urlencode({"params": json.dumps(params)})
        if not parts:
            return self.request("POST", path, as_file(image))
        boundary = uuid.uuid4().hex
        chunks = []
        for name, upload in {"image": image, **parts}.items():
            head = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"; filename="{name}"\r\n\r\n'
            chunks += [head.encode(), as_file(upload), b"\r\n"]
        body = b"".join([*chunks, f"--{boundary}--\r\n".encode()])
        return self.request("POST", path, body, {"Content-Type": f"multipart/form-data; boundary={boundary}"})

    def post(self, route: str, image: Upload = b"", /, parts: Mapping[str, Upload] = {}, **params: Any) -> Answer:
        """Like `send`, but anything other than a 200 is an error."""
        answer = self.send(route, image, parts, **params)
        if answer.status != 200:
            raise RuntimeError(f"{route} answered {answer.status}: {answer.body.decode(errors='replace')}")
        return answer

    def array(self, route: str, image: Upload, /, parts: Mapping[str, Upload] = {}, **params: Any) -> np.ndarray:
        """The result's samples."""
        return self.post(route, image, parts, format="npy", **params).array()


class Server(Client):
    """A server on a free port, for a `with` block. `TONEPRESS_BINARY` overrides the build profile's binary."""

    def __init__(self, *flags: str, profile: str = "release", threads: int | None = None) -> None:
        self.binary = os.environ.get("TONEPRESS_BINARY", str(ROOT / "target" / profile / "tonepress"))
        self.log = tempfile.NamedTemporaryFile(suffix=".log")  # noqa: SIM115 - closed in __exit__
        command = [self.binary, "serve", "--listen", "127.0.0.1:0", "--log-format", "json", *flags]
        environment = os.environ | ({"RAYON_NUM_THREADS": str(threads)} if threads else {})
        self.process = subprocess.Popen(command, stdout=self.log, stderr=self.log, env=environment)
        super().__init__(self._wait_for_port())

    def _wait_for_port(self) -> int:
        for _ in range(1000):
            first_line, newline, _rest = Path(self.log.name).read_text().partition("\n")
            if self.process.poll() is not None:
                break
            if newline:
                return int(json.loads(first_line)["address"].rpartition(":")[2])
            time.sleep(0.01)
        self.process.kill()
        raise RuntimeError(f"The server didn't start: {Path(self.log.name).read_text()}")

    def children(self) -> list[int]:
        """The ids of the processes that the server has started. Linux only."""
        found = subprocess.run(["pgrep", "-P", str(self.process.pid)], capture_output=True).stdout
        return [int(pid) for pid in found.split()]

    def megabytes(self, field: str = "VmHWM", child: int | None = None) -> float:
        """The peak resident memory of the server or a child, or with `VmRSS` its current one. Linux only."""
        lines = Path(f"/proc/{child or self.process.pid}/status").read_text().splitlines()
        return [int(line.split()[1]) for line in lines if line.startswith(field)][0] * 1024 / 1e6

    def _child_megabytes(self, child: int) -> float:
        """A child's resident memory, including the program code that it shares with the server."""
        try:
            # Until it has started its own program, it shows the server's memory.
            is_started = b"contained" in Path(f"/proc/{child}/cmdline").read_bytes()
            return self.megabytes("VmRSS", child) if is_started else 0
        except (OSError, IndexError):
            # It has ended.
            return 0

    @contextlib.contextmanager
    def watching_memory(self) -> Iterator[Peak]:
        """The most that the server and its children held together during the block, sampled every 5 ms."""
        peak, is_over = Peak(), threading.Event()

        def watch() -> None:
            while not is_over.wait(0.005):
                children = sum(map(self._child_megabytes, self.children()))
                peak.megabytes = max(peak.megabytes, self.megabytes("VmRSS") + children)

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield peak
        finally:
            is_over.set()
            watcher.join()
        peak.megabytes = max(peak.megabytes, self.megabytes())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self.log.close()
