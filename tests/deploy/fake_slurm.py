"""A stand-in for `sbatch`, `squeue` and `scancel`, which runs each job on this machine.

Its state is in the working folder. Jobs stay queued for as long as a file named `hold` is there.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

JOBS = Path("jobs")
RUN = """
while [ -e hold ]; do [ -e /proc/$2 ] || exit; sleep 0.1; done
touch $1/started; bash $1/script > $1/log 2>&1; touch $1/ended
"""


def sbatch(script):
    job = next(JOBS / str(number) for number in range(1, 1000) if claim(JOBS / str(number)))
    shutil.copy(script, job / "script")
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    command = ["bash", "-c", RUN, "job", job, str(os.getppid())]
    (job / "pid").write_text(str(subprocess.Popen(command, start_new_session=True, **quiet).pid))
    print(f"Submitted batch job {job.name}")


def claim(folder):
    with contextlib.suppress(FileExistsError):
        folder.mkdir(parents=True)
        return True


def squeue(*_):
    for job in JOBS.iterdir():
        if not (job / "ended").exists():
            print(
                job.name,
                "RUNNING|None" if (job / "started").exists() else "PENDING|Priority",
                sep="|",
            )


def scancel(number):
    job = JOBS / number
    if not (job / "ended").exists():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int((job / "pid").read_text()), signal.SIGKILL)
        (job / "cancelled").touch()
        (job / "ended").touch()


if __name__ == "__main__":
    {"sbatch": sbatch, "squeue": squeue, "scancel": scancel}[sys.argv[1]](*sys.argv[2:])
