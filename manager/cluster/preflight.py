"""A program that says why this machine cannot join the Ray at an address, or prints nothing.

It is a process of its own because Ray retries a hopeless connection for minutes, and may then end the process.
"""

import platform
import sys
from importlib import import_module


def objection(address: str) -> str:
    ray, usage = import_module("ray"), import_module("ray._common.usage.usage_lib")
    try:
        client = ray._raylet.GcsClient(address=address)
        theirs, nodes = usage.get_cluster_metadata(client), client.get_all_node_info()
    except ray.exceptions.AuthenticationError:
        return "token"
    ours = {"ray_version": ray.__version__, "python_version": platform.python_version()}
    for key, name in (("ray_version", "Ray"), ("python_version", "Python")):
        if theirs[key] != ours[key]:
            return f"the cluster runs {name} {theirs[key]}, but this is {ours[key]}; install the same on all nodes"
    if not {node.hex() for node in nodes} & set(ray._private.services.find_node_ids()):
        return "this machine is not one of its nodes; run the command on one, or use cluster=job"
    return ""


if __name__ == "__main__":
    print(objection(sys.argv[1]))
