"""What can be checked of `deploy/` without Docker, Kubernetes or Slurm. `node.sh` starts every test's cluster."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import distribution, version
from pathlib import Path

import jsonschema
import pytest
import yaml

from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from tests.instances.days import EXAMPLES, ROOT

DEPLOY, KUBERAY = ROOT / "deploy", ROOT.parent / "shared/data/kuberay/ray.io_rayjobs.yaml"


def loaded(path):
    return yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def strict(schema):
    """Kubernetes drops a key that it does not know, without a word."""
    if not isinstance(schema, dict):
        return schema
    schema = {key: {name: strict(member) for name, member in value.items()} if key == "properties" else strict(value)
              for key, value in schema.items()}  # fmt: skip
    return schema | {"additionalProperties": False} if "properties" in schema else schema


@pytest.mark.skipif(not KUBERAY.exists(), reason="needs KubeRay's schema in ../shared")
def test_the_rayjob_fits_kuberays_schema():
    (schema,) = (
        entry["schema"]["openAPIV3Schema"] for entry in loaded(KUBERAY)["spec"]["versions"] if entry["name"] == "v1"
    )
    validator, job = jsonschema.Draft4Validator(strict(schema)), loaded(DEPLOY / "rayjob.yaml")
    validator.validate(job)
    job["spec"]["rayClusterSpec"]["authOption"] = {}
    assert not validator.is_valid(job)


def test_the_rayjob_has_a_token_no_open_port_and_a_valid_command():
    spec = loaded(DEPLOY / "rayjob.yaml")["spec"]
    cluster = spec["rayClusterSpec"]
    assert (cluster["authOptions"]["mode"], cluster["headGroupSpec"]["serviceType"]) == ("token", "ClusterIP")
    assert cluster["rayVersion"] == version("ray")
    file, *overrides = re.search(r"equiroute solve (.*); fi", shlex.split(spec["entrypoint"])[2])[1].split()
    assert (EXAMPLES / Path(file).name).exists()
    assert load_settings("solve", Settings, overrides).cluster.kind == "attach"


def test_the_launcher_file_fits_rays_schema():
    schema = json.loads(distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())
    cluster = loaded(DEPLOY / "launcher.yaml")
    jsonschema.validate(cluster, schema)
    commands = cluster["head_start_ray_commands"] + cluster["worker_start_ray_commands"]
    assert all("RAY_AUTH_MODE=token" in command and "RAY_USAGE_STATS_ENABLED=0" in command for command in commands)


def test_compose_publishes_on_loopback_alone_and_has_no_default_secret():
    services = loaded(DEPLOY / "compose.yaml")["services"]
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert ports == ["127.0.0.1:8265:8265", "127.0.0.1:5000:5000"]
    for name in ("head", "worker"):
        assert services[name]["environment"]["RAY_AUTH_TOKEN"].startswith("${RAY_AUTH_TOKEN:?")
    assert services["mlflow"]["environment"]["MLFLOW_BACKEND_STORE_URI"].startswith("postgresql://mlflow:${")


def test_the_image_is_not_root_and_its_context_holds_every_package():
    assert re.findall(r"^USER (\S+)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE) == ["1000"]
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"tests"}
    assert {f"!{name}" for name in packages} <= set((ROOT / ".dockerignore").read_text().split())


def test_the_scripts_pass_shellcheck():
    shellcheck = shutil.which("shellcheck", path=Path(sys.executable).parent)
    done = subprocess.run([shellcheck, *DEPLOY.glob("*.sh"), ROOT / ".ci/run"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_node_does_not_start_without_a_token():
    """No Python is on this path, so no Ray can start even if the refusal breaks."""
    done = subprocess.run([shutil.which("bash"), DEPLOY / "node.sh", "head"], env={"PATH": ""}, capture_output=True)
    assert (done.returncode, b"RAY_AUTH_TOKEN" in done.stderr) == (2, True)
