"""Running a command where it can reach nothing, and reading which addresses it tried."""

import ipaddress
import os
import re
import shutil
import subprocess

import pytest

# A network namespace with loopback alone, so that a broken guard is seen but reaches nothing.
ISOLATED = ["unshare", "-n" if os.geteuid() == 0 else "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
TRACED = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto,sendmsg,sendmmsg", "-o", "trace"]


def addresses(trace):
    """Each IP address and port that a traced call names."""
    pattern = r'sin6?_port=htons\((\d+)\).*?(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"'
    parsed = [(ipaddress.ip_address(host), int(port)) for port, host in re.findall(pattern, trace)]
    return [(getattr(host, "ipv4_mapped", None) or host, port) for host, port in parsed]


def outside(trace):
    """A name lookup counts too: a resolver on loopback would pass it on."""
    return [f"{host}:{port}" for host, port in addresses(trace) if not host.is_loopback or port == 53]


def can_trace():
    tools = all(map(shutil.which, ("unshare", "ip", "strace")))
    return tools and subprocess.run([*ISOLATED, *TRACED, "true"], capture_output=True).returncode == 0


def tracing_variables():
    """Skips where nothing can be traced. Under CI or pytest MLflow drops telemetry, which would hide a fault."""
    if not can_trace():
        assert not os.environ.get("CI"), "CI must be able to run this test"
        pytest.skip("needs unshare, ip and strace, and the right to make a network namespace")
    return {name: value for name, value in os.environ.items() if name != "CI" and "PYTEST" not in name}
