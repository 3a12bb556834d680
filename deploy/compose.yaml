# A Ray head, two more nodes, and MLflow on PostgreSQL.
#
#   export RAY_AUTH_TOKEN=$(openssl rand -hex 32) POSTGRES_PASSWORD=$(openssl rand -hex 16)
#   docker compose --file deploy/compose.yaml up --build --detach --scale worker=4
#   equiroute solve day.json cluster=job cluster.address=http://127.0.0.1:8265 tracking.uri=http://mlflow:5000
name: equiroute

x-node: &node
  image: equiroute
  init: true
  restart: unless-stopped
  shm_size: 2gb
  environment:
    RAY_AUTH_MODE: token
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a long random text}

services:
  head:
    <<: *node
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    # Inside its container the dashboard must listen on every interface, or the port below would not reach it.
    command: [bash, -c, 'NODE_IP=$$(hostname -i) exec equiroute-node head --num-cpus=0 --dashboard-host=0.0.0.0']
    ports: ["127.0.0.1:8265:8265"]
    healthcheck:
      test: [CMD, wget, --quiet, --output-document=-, "http://127.0.0.1:8265/api/healthz"]
      interval: 5s
      retries: 24

  worker:
    <<: *node
    pull_policy: never
    command: [bash, -c, 'NODE_IP=$$(hostname -i) exec equiroute-node head:6379 --num-cpus=2']
    deploy:
      replicas: 2
    depends_on:
      head: {condition: service_healthy}

  mlflow:
    image: equiroute
    pull_policy: never
    init: true
    restart: unless-stopped
    command:
      - mlflow
      - server
      - --host=0.0.0.0
      - --allowed-hosts=mlflow:5000,127.0.0.1:5000,localhost:5000
      - --artifacts-destination=/home/equiroute/artifacts
    environment:
      MLFLOW_BACKEND_STORE_URI: postgresql://mlflow:${POSTGRES_PASSWORD:?set it to a random text of letters and digits}@postgres/mlflow
      MLFLOW_ENABLE_AI_GATEWAY: "false"
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
    ports: ["127.0.0.1:5000:5000"]
    volumes: ["artifacts:/home/equiroute/artifacts"]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a random text of letters and digits}
    volumes: ["records:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --username=mlflow]
      interval: 5s
      retries: 12

volumes:
  artifacts:
  records:
