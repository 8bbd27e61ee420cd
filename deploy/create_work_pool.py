"""Create the process work pool that prefect.yaml names, on the server at PREFECT_API_URL.

`prefect work-pool create` does the same, but fetches its job template from the internet.
"""

import sys

from prefect import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.exceptions import ObjectAlreadyExists
from prefect.settings import PREFECT_API_URL
from prefect.workers.process import ProcessWorker

NAME = "ebcm"


def main() -> None:
    if not PREFECT_API_URL.value():
        sys.exit("Set PREFECT_API_URL to your Prefect server first.")
    template = ProcessWorker.get_default_base_job_template()
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            sys.exit(f"The Prefect server at {PREFECT_API_URL.value()} does not answer: {error}")
        try:
            client.create_work_pool(
                WorkPoolCreate(name=NAME, type="process", base_job_template=template)
            )
            print(f"Created the work pool {NAME}.")
        except ObjectAlreadyExists:
            print(f"The work pool {NAME} exists already.")


if __name__ == "__main__":
    main()
