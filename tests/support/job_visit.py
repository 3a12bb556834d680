"""A user's jobs on a Ray with its dashboard, as a program, so that all of it can run in a network namespace.

It prints what it saw.
"""

import json
import shutil
import signal
import subprocess
from pathlib import Path

from tests.chaos import PROGRAM
from tests.instances.days import EXAMPLES
from tests.support.clusters import ray_cluster

DAY = "März $(touch ran); 'a'.json"


def command(*arguments, **variables):
    done = subprocess.run([*PROGRAM, *arguments], env=cluster.variables | variables, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


shutil.copy(EXAMPLES / "small-01.json", DAY)
shutil.copy(EXAMPLES / "extensions/threshold.py", ".")
Path("my conf/experiment").mkdir(parents=True)
Path("my conf/experiment/short.yaml").write_text("# @package _global_\nbudget:\n  iterations: 2000\n")
with ray_cluster(more_nodes=1, has_dashboard=True) as cluster:
    job, seen = [DAY, "cluster=job", f"cluster.address={cluster.dashboard}"], {}
    seen["no token"] = command("solve", *job, RAY_AUTH_TOKEN="", HOME=str(Path.cwd()))
    sweep = ["-m", "seed=1,2", "--config-dir", "my conf", "+experiment=short", "extensions=[threshold.py]"]
    seen["detached"] = command("solve", *job, *sweep, "cluster.detach=true", "out=sweep")
    seen["at first"] = sorted(path.name for path in Path("sweep").iterdir())
    seen["rejoined"] = command("resume", "sweep")
    long = [*PROGRAM, "solve", *job, "budget.seconds=500", "tracking=none", "out=long"]
    with subprocess.Popen(
        long, env=cluster.variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        any("iterations" in line for line in run.stderr)
        run.send_signal(signal.SIGINT)
        output = "".join(run.communicate(timeout=100))
    seen["stopped"] = run.returncode, output
    processes = [process for node in cluster.nodes for process in node.processes()]
    sockets = [connection for process in processes if process.is_running() for connection in process.net_connections()]
    seen["listening"] = sorted({connection.laddr.ip for connection in sockets if connection.status == "LISTEN"})
print(json.dumps(seen))
