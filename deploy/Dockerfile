# One image for runs, `trendmap serve` and Dask workers. From the top of the repository:
#
#   docker build --file deploy/Dockerfile --tag trendmap:1.1.0 .
#   docker run --rm --init --volume trendmap:/data trendmap:1.1.0 trendmap run demo
ARG BASE=python:3.11-slim
FROM $BASE

COPY pyproject.toml constraints.txt README.md data_catalog.yaml /src/
COPY dlm /src/dlm
COPY pipeline /src/pipeline
COPY flows /src/flows
COPY trendmap /src/trendmap
RUN pip install --no-cache-dir --constraint /src/constraints.txt '/src[kubernetes,s3]' \
    && rm -r /src \
    && useradd --create-home --uid 1000 trendmap \
    && install --directory --owner trendmap /data

ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_HOME=/data/.prefect \
    TRENDMAP_CACHE=/data/.cache/trendmap \
    NUMBA_CACHE_DIR=/data/.cache/numba \
    OPENBLAS_NUM_THREADS=1
USER 1000
WORKDIR /data

# No entry point: Dask's operator and Prefect's workers bring their own commands.
CMD ["trendmap", "--help"]
