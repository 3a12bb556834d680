#!/usr/bin/env bash
# Run a Ray node in the foreground, with token authentication, and without Ray's calls to outside addresses.
#
#   node.sh head [options of `ray start`]
#   node.sh HOST:PORT [options of `ray start`]
#
# A node stays on loopback unless NODE_IP is the address at which the others reach it.
set -euo pipefail

if [[ $# -eq 0 ]]; then
    echo "usage: node.sh head|HOST:PORT [options of ray start]" >&2
    exit 2
fi
if [[ -z ${RAY_AUTH_TOKEN:-} && ! -s ${RAY_AUTH_TOKEN_PATH:-} ]]; then
    echo "node.sh: set RAY_AUTH_TOKEN, or RAY_AUTH_TOKEN_PATH to a file, with the same token on all nodes" >&2
    exit 2
fi

export RAY_AUTH_MODE=token
export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 # or Ray finds its address by a route to a public one
export RAY_ENABLE_UV_RUN_RUNTIME_ENV=0
export RAY_USAGE_STATS_ENABLED=0
export RAY_USAGE_STATS_REPORT_URL= # or the head reports that reports are off
export OPENBLAS_NUM_THREADS=1

# A head that finds this file in its home does not ask cloud metadata addresses where it runs.
export EQUIROUTE_CACHE_DIR=${EQUIROUTE_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/equiroute}
export PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
HOME=$(mktemp -d)
export HOME
echo '{}' > "$HOME/ray_bootstrap_config.yaml"

if [[ $1 == head ]]; then
    role=(--head --dashboard-host=127.0.0.1)
else
    role=(--address="$1")
fi
shift
export NODE_IP=${NODE_IP:-127.0.0.1}

# Ray takes the loopback guard for Windows or macOS, where `ray start` joins no head. So in this one process the
# node's address is fixed instead, to the same effect; the processes that it starts keep the guard.
ray='
import os
from ray._private import ray_constants, services
from ray.scripts import scripts
services.get_node_ip_address = lambda address=None: os.environ["NODE_IP"]
ray_constants.ENABLE_RAY_CLUSTER = True
scripts.main()'
exec python -P -c "$ray" start "${role[@]}" --node-ip-address="$NODE_IP" --disable-usage-stats --block "$@"
