# A nightly sweep on a work pool. See docs/clusters.md.
#
#   export EBCM_SPEC=/data/spec.toml EBCM_STORES=/data/sweeps EBCM_SCHEDULER=tcp://127.0.0.1:8786
#   python deploy/create_work_pool.py
#   prefect deploy --all --prefect-file deploy/prefect.yaml
#   prefect worker start --pool ebcm
name: ebcm-sweep

# The flow comes from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

deployments:
  - name: nightly
    entrypoint: ebcm_sweep.sweep_flow
    parameters:
      spec: "{{ $EBCM_SPEC }}"
      store: "{{ $EBCM_STORES }}/{date}-{fingerprint}.zarr"
      scheduler: "{{ $EBCM_SCHEDULER }}"
      points_per_task: 1
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    # The flow itself skips a run that falls due during another. With a limit here, a restart of
    # the server would crash the run.
    concurrency_limit: null
    work_pool:
      name: ebcm
