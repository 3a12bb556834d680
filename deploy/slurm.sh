#!/usr/bin/env bash
# One run on the nodes of a Slurm job. From the repository's root, with Equiroute's environment active:
#
#   sbatch --nodes=4 deploy/slurm.sh solve day.json budget.seconds=3000 tracking=later out=result
#   sbatch --nodes=4 deploy/slurm.sh resume result
#
#SBATCH --job-name=equiroute
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --no-kill
#SBATCH --signal=B:TERM@60
set -euo pipefail

node=${EQUIROUTE_NODE_SCRIPT:-$SLURM_SUBMIT_DIR/deploy/node.sh}
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

address_of() {
    getent ahostsv4 "$1" | awk 'NR == 1 { print $1 }'
}

start_node() {
    NODE_IP=$(address_of "$1") srun --nodes=1 --ntasks=1 --nodelist="$1" "$node" "${@:2}" &
}

# This script runs on the first node, which must be the head: the driver needs a node beside it.
mapfile -t hosts < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
head_ip=$(address_of "${hosts[0]}")
port=$((20000 + SLURM_JOB_ID % 10000))

start_node "${hosts[0]}" head --port="$port" --include-dashboard=false
for _ in {1..120}; do
    (: < "/dev/tcp/$head_ip/$port") 2> /dev/null && break
    sleep 1
done
for host in "${hosts[@]:1}"; do
    start_node "$host" "$head_ip:$port"
done
# Nodes that take longer join the run as it goes.
sleep "${EQUIROUTE_SETTLE_SECONDS:-20}"

# The run takes this script's place, so that Slurm's signal makes it write its plans and a checkpoint.
exec equiroute "$@" cluster=attach cluster.address="$head_ip:$port"
