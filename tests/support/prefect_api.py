"""Looking at a Prefect server through its REST interface."""

import httpx


def post(api, path, **body):
    return httpx.post(f"{api}/{path}", json=body, timeout=60).raise_for_status().json()


def flow_runs(api, name):
    return post(api, "flow_runs/filter", flow_runs={"name": {"any_": [name]}})


def deployed_runs(api, deployment, *states):
    """Return the runs of a deployment that are in one of these states."""
    return post(
        api,
        "flow_runs/filter",
        deployments={"name": {"any_": [deployment]}},
        flow_runs={"state": {"type": {"any_": states}}},
    )


def artifacts(api, run):
    found = post(api, "artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
    return {artifact["key"]: artifact for artifact in found}


def cancel(api, run):
    """Do what the UI's Cancel button does."""
    post(api, f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})
