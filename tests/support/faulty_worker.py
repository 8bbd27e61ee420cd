"""A Dask preload that wraps the real solver in the faults named in the JSON file $FAULTS.

`pause` is the seconds added to each solve. The others are lists of k0c: `hold` waits for as long as
it is listed, `fail` raises, and `kill` ends the worker as the kernel's out-of-memory killer would.
"""

import json
import os
import signal
import time
from pathlib import Path


def dask_setup(worker):
    from sweeps.execution import task

    solve, file = task.solve, Path(os.environ["FAULTS"])

    def rule(name, default=()):
        return json.loads(file.read_text()).get(name, default)

    def faulty_solve(ellipsoid, material, k0c, **options):
        with file.with_suffix(".started").open("a") as log:
            print(k0c, file=log)
        if k0c in rule("kill"):
            os.kill(os.getpid(), signal.SIGKILL)
        if k0c in rule("fail"):
            raise ZeroDivisionError("[bold]made[/bold] to *fail* | <b>here</b>")
        while k0c in rule("hold"):
            time.sleep(0.05)
        time.sleep(rule("pause", 0))
        with file.with_suffix(".solved").open("a") as log:
            print(k0c, file=log)
        return solve(ellipsoid, material, k0c, **options)

    task.solve = faulty_solve
