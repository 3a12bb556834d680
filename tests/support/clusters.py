"""A real Ray of several nodes on loopback, started by the script that users get."""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from equiroute.operators.jit.cache import cache_root
from tests.instances.days import ROOT

NODE_OPTIONS = [
    "--num-gpus=0",
    "--object-store-memory=100000000",
    *(f"--{name}-port=0" for name in ("min-worker", "max-worker", "dashboard-agent-listen")),
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def kill_all(processes):
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


class Node:
    def __init__(self, folder, arguments, variables):
        self._log = Path(folder, f"node-{secrets.token_hex(4)}.log")
        with self._log.open("w") as log:
            command = [ROOT / "deploy/node.sh", *arguments, *NODE_OPTIONS]
            self._start = subprocess.Popen(command, env=variables, stdout=log, stderr=log, start_new_session=True)

    def wait_until_up(self):
        wait_for(lambda: "--block" in self._log.read_text() or self._start.poll() is not None)
        assert self._start.poll() is None, self._log.read_text()
        return self

    def processes(self):
        with suppress(psutil.Error):
            return [psutil.Process(self._start.pid), *psutil.Process(self._start.pid).children(recursive=True)]
        return []

    def actors(self, role):
        found = []
        for process in self.processes():
            with suppress(psutil.Error):
                if process.status() != "stopped" and "".join(process.cmdline()).startswith(f"ray::Equiroute{role}"):
                    found.append(process)
        return found

    def kill(self):
        if self._start.poll() is None:
            kill_all(self.processes())
            self._start.wait()


class Cluster:
    def __init__(self, folder):
        self.nodes, self._folder = [], folder
        self.address, self.dashboard = f"127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}"
        self.variables = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")} | {
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "EQUIROUTE_CACHE_DIR": str(cache_root()),
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "TMPDIR": folder,
            "PYTHONUNBUFFERED": "1",
        }

    def start_head(self, cores, has_dashboard):
        ports = [f"--port={self.address.split(':')[1]}", f"--dashboard-port={self.dashboard.split(':')[2]}"]
        options = [f"--num-cpus={cores}", f"--include-dashboard={has_dashboard}", f"--temp-dir={self._folder}"]
        client = f"--ray-client-server-port={free_port()}"
        self.nodes.append(Node(self._folder, ["head", *ports, *options, client], self.variables))
        self.nodes[0].wait_until_up()

    def add_node(self, cores=1, **variables):
        """One at a time: nodes that start together in one folder race for the names of their sockets."""
        self.nodes.append(Node(self._folder, [self.address, f"--num-cpus={cores}"], self.variables | variables))
        return self.nodes[-1].wait_until_up()

    def kill_node(self, node):
        node.kill()
        self.nodes.remove(node)

    def actors(self, role):
        return [actor for node in self.nodes for actor in node.actors(role)]


@contextmanager
def ray_cluster(more_nodes=2, head_cores=1, has_dashboard=False):
    with tempfile.TemporaryDirectory(prefix="eq", dir="/tmp", ignore_cleanup_errors=True) as folder:
        cluster = Cluster(folder)
        try:
            cluster.start_head(head_cores, has_dashboard)
            for _ in range(more_nodes):
                cluster.add_node()
            yield cluster
        finally:
            for node in reversed(cluster.nodes):
                node.kill()
