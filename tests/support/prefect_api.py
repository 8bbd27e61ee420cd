"""Looking at a Prefect server through its REST interface."""

import httpx

from tests.support.processes import wait_for


def insist(method, url, **options):
    """Repeat a request for as long as the server says that its database is busy."""

    def answer():
        response = httpx.request(method, url, timeout=60, **options)
        return response.status_code != 503 and response.raise_for_status()

    return wait_for(answer, url)


def post(api, path, **body):
    return insist("POST", f"{api}/{path}", json=body).json()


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
