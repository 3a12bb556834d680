# From the repository's root: docker build --file deploy/Dockerfile --tag equiroute .
FROM python:3.11-slim-bookworm

# KubeRay's probes call wget, and Ray's cluster launcher calls rsync.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends rsync wget \
    && rm -rf /var/lib/apt/lists/*

COPY . /tmp/source
RUN pip install --no-cache-dir --constraint /tmp/source/constraints.txt '/tmp/source[cluster]' 'psycopg2-binary>=2.9,<3' \
    && install /tmp/source/deploy/node.sh /usr/local/bin/equiroute-node \
    && mkdir --parents /usr/share/equiroute \
    && cp --recursive /tmp/source/examples /usr/share/equiroute/ \
    && rm -rf /tmp/source \
    && useradd --create-home --uid 1000 equiroute \
    && install --directory --owner equiroute /home/equiroute/results /home/equiroute/artifacts

USER 1000
WORKDIR /home/equiroute

# For launchers that call `ray start` themselves; node.sh gives the reasons.
RUN echo '{}' > ray_bootstrap_config.yaml
ENV RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL="" \
    MLFLOW_DISABLE_TELEMETRY=true \
    MLFLOW_MODEL_CATALOG_URI="" \
    OPENBLAS_NUM_THREADS=1

CMD ["equiroute", "--help"]
