# One image for the flow, the scheduler and the workers. From the checkout's root:
#
#   docker build -f deploy/Dockerfile -t ebcm-sweep:0.2.0 .
FROM python:3.11-slim

ENV PYTHONSAFEPATH=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DASK_DISTRIBUTED__SCHEDULER__DASHBOARD__TASKS__TASK_STREAM_LENGTH=5000 \
    DASK_DISTRIBUTED__ADMIN__LOW_LEVEL_LOG_LENGTH=10

COPY pyproject.toml requirements.txt README.md LICENSE /src/
COPY _ebcm_imports /src/_ebcm_imports
COPY ebcm_core /src/ebcm_core
COPY storage /src/storage
COPY sweeps /src/sweeps
COPY flows /src/flows
COPY ebcm_sweep /src/ebcm_sweep
RUN pip install --no-cache-dir --constraint /src/requirements.txt "/src[s3]"

# Compile the solver's kernels now, and not in every new container.
RUN ebcm solve --a-over-c 0.5 --b-over-c 0.75 --eps-r 2 --k0c 1
