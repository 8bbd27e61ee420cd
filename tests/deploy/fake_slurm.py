"""A stand-in for `sbatch`, `squeue` and `scancel`, which runs each job on this machine.

Its state is in the working folder. Jobs stay queued for as long as a file named `hold` is there.
A job with the directive `--clusters` is seen only by commands that name its cluster with `-M`.
While there is a file named `hide`, `squeue` lists nothing.
"""

import contextlib
import os
import re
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
    cluster = cluster_of(job)
    print(f"Submitted batch job {job.name}" + (f" on cluster {cluster}" if cluster else ""))


def cluster_of(job):
    """Of several clusters, the last is taken to be the one that can start the job first."""
    names = re.search(r"^#SBATCH --clusters=(.*)", (job / "script").read_text(), re.MULTILINE)
    return names[1].split(",")[-1] if names else ""


def visible_jobs(options):
    cluster = options[options.index("-M") + 1] if "-M" in options else ""
    return [pid.parent for pid in JOBS.glob("*/pid") if cluster_of(pid.parent) == cluster]


def claim(folder):
    with contextlib.suppress(FileExistsError):
        folder.mkdir(parents=True)
        return True


def squeue(*options):
    with Path("squeue.calls").open("a") as log:
        print(*options, file=log)
    if "-M" in options:
        print("CLUSTER:", options[options.index("-M") + 1])
    for job in [] if Path("hide").exists() else visible_jobs(options):
        if not (job / "ended").exists():
            state = "RUNNING|None" if (job / "started").exists() else "PENDING|Priority"
            print(job.name, state, sep="|")
        elif "--states=all" in options:
            print(job.name, "FAILED|NonZeroExitCode", sep="|")


def scancel(*arguments):
    if (job := JOBS / arguments[-1]) in visible_jobs(arguments):
        end(job)


def end(job):
    if not (job / "ended").exists():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int((job / "pid").read_text()), signal.SIGKILL)
        (job / "cancelled").touch()
        (job / "ended").touch()


if __name__ == "__main__":
    {"sbatch": sbatch, "squeue": squeue, "scancel": scancel}[sys.argv[1]](*sys.argv[2:])
