# A Prefect server, a Dask cluster, and a nightly sweep of spec.toml in the folder $EBCM_DATA.
#
#   EBCM_DATA=$PWD/data docker compose -f deploy/compose.yaml up --build
#
# The ports are published on 127.0.0.1 only: whoever reaches them can run code.
name: ebcm

x-image: &image
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true

services:
  prefect:
    <<: *image
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
    ports: ["127.0.0.1:4200:4200"]
    volumes: ["prefect:/root/.prefect"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')
      interval: 5s
      retries: 30

  scheduler:
    <<: *image
    command: [dask, scheduler]
    ports: ["127.0.0.1:8786:8786", "127.0.0.1:8787:8787"]

  worker:
    <<: *image
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 3GiB]
    mem_limit: 3g # as --memory-limit: 0.5 GB more than the spec's memory_limit_gb, or more
    deploy:
      replicas: 4

  sweep:
    <<: *image
    command:
      - ebcm
      - serve
      - /data/spec.toml
      - --cron=0 2 * * *
      - --store=/data/{date}-{fingerprint}.zarr
      - --scheduler=tcp://scheduler:8786
    environment:
      PREFECT_API_URL: http://prefect:4200/api
    volumes: ["${EBCM_DATA:?name the folder that holds spec.toml}:/data"]
    depends_on:
      prefect:
        condition: service_healthy

volumes:
  prefect:
