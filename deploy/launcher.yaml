# Machines of your own, by Ray's cluster launcher. Fill in their addresses and the user. Each needs `ray` and
# `equiroute` on the path of a login shell, and no Ray running yet.
#
#   mkdir -p ~/.ray && (umask 077 && openssl rand -hex 32 > ~/.ray/auth_token)
#   ray up deploy/launcher.yaml
#   ray dashboard deploy/launcher.yaml    # a tunnel from 127.0.0.1:8265, for cluster=job
cluster_name: equiroute

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: equiroute

max_workers: 2

file_mounts:
  ~/.ray/auth_token: ~/.ray/auth_token

setup_commands:
  - chmod 600 ~/.ray/auth_token && equiroute --version

# The launcher puts this file into the head's home, so the head does not ask which cloud it is on.
head_start_ray_commands:
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL= OPENBLAS_NUM_THREADS=1
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 OPENBLAS_NUM_THREADS=1
    ray start --address=$RAY_HEAD_IP:6379
