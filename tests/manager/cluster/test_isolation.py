"""Nothing leaves the machine. The guards rest on Ray's and MLflow's internals, so a whole run is traced."""

import os
import subprocess
from pathlib import Path

import pytest

from equiroute.manager.cluster.guards import RAY_GUARDS, environment, private_home
from tests.instances.days import EXAMPLES
from tests.support.processes import searching
from tests.support.tracing import ISOLATED, TRACED, addresses, outside, tracing_variables


def test_the_parser_finds_outside_addresses_in_a_made_up_trace():
    trace = """
7 connect(3, {sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("192.0.2.1")}, 16) = -1
7 connect(3, {sa_family=AF_INET, sin_port=htons(6379), sin_addr=inet_addr("127.0.0.1")}, 16) = 0
7 connect(3, {sa_family=AF_INET, sin_port=htons(53), sin_addr=inet_addr("127.0.0.53")}, 16) = 0
8 bind(4, {sa_family=AF_INET6, sin6_port=htons(0), sin6_flowinfo=htonl(0), inet_pton(AF_INET6, "::", &sin6_addr)}) = 0
8 connect(4, {sa_family=AF_INET6, sin6_port=htons(9), inet_pton(AF_INET6, "::ffff:127.0.0.1", &sin6_addr)}) = 0
9 connect(5, {sa_family=AF_UNIX, sun_path="/tmp/raylet"}, 110) = 0
"""
    assert outside(trace) == ["192.0.2.1:80", "127.0.0.53:53", ":::0"]


def test_a_run_with_ray_and_mlflow_stays_on_loopback(program):
    variables = tracing_variables()
    command = [*ISOLATED, *TRACED, *program, "solve", str(EXAMPLES / "small-01.json"), "budget.seconds=12"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "MLflow run" in done.stderr
    trace = Path("trace").read_text()
    assert len(addresses(trace)) > 10
    assert outside(trace) == []


def test_every_ray_process_has_the_guards(program):
    """Token authentication and the private home do not show in a trace."""
    command = [*program, "solve", str(EXAMPLES / "small-01.json"), "budget.seconds=500", "tracking=none"]
    with searching(command) as (run, children):
        assert len(children) >= 5
        for child in children:
            variables = child.environ()
            assert variables["RAY_AUTH_MODE"] == "token"
            assert variables["RAY_USAGE_STATS_ENABLED"] == variables["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
            home = Path(variables["HOME"])
            assert home != Path.home()
            assert (home / "ray_bootstrap_config.yaml").read_text() == "{}"
        run.terminate()
        run.communicate(timeout=60)
    assert not home.exists()


def test_the_environment_is_restored_after_an_error(tmp_path):
    before = dict(os.environ)
    with pytest.raises(ZeroDivisionError), environment(RAY_GUARDS | private_home(tmp_path)):
        _ = 1 / 0
    assert dict(os.environ) == before
