"""Real servers and commands for the tests, all on 127.0.0.1."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent
FAULTS = Path(__file__).with_name("faulty_worker.py")
DIE_WITH_PYTEST = ("setpriv", "--pdeathsig", "KILL") if shutil.which("setpriv") else ()
QUIET = {  # an idle Dask process would spend 3% of a core on watching itself
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what, seconds=120):
    """Return the first true value of `condition()`. An expensive one is asked less often."""
    deadline, used = time.monotonic() + seconds, time.process_time()
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(min(0.1 + 4 * (time.process_time() - used), 0.5))
        used = time.process_time()
    return value


def answers(url):
    try:
        with urllib.request.urlopen(url, timeout=5):
            return True
    except OSError:
        return False


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextlib.contextmanager
def _heeding_signals():
    """Keep children from inheriting the signals that `pytest &` or `nohup` ignore."""
    ignored = [n for n in (signal.SIGINT, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_IGN]
    for number in ignored:
        signal.signal(number, lambda *_: None)  # a handler, unlike SIG_IGN, is not inherited
    try:
        yield
    finally:
        for number in ignored:
            signal.signal(number, signal.SIG_IGN)


class Process:
    """A command in a session of its own, with its output in a file."""

    def __init__(self, command, log, env=None, cwd=None):
        self._log = log
        self._family = set()
        program = BIN / command[0] if (BIN / command[0]).exists() else command[0]
        with log.open("w") as file, _heeding_signals():
            self.popen = subprocess.Popen(
                [str(word) for word in (*DIE_WITH_PYTEST, program, *command[1:])],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                env=os.environ | (env or {}),
                cwd=cwd or log.parent,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def wait_for_output(self, pattern):
        def found():
            has_ended = self.popen.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not has_ended, self.output
            return match

        return wait_for(found, pattern)

    def family(self):
        """Return every process that was seen to descend from this one."""
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.popen.poll() is None:
                self._family |= set(psutil.Process(self.popen.pid).children(recursive=True))
        return self._family

    def finish(self, status, seconds=180):
        """Wait for the end, which must come with this status and without a traceback."""
        wait_for(lambda: (self.family(), self.popen.poll() is not None)[1], "the end", seconds)
        assert self.popen.returncode == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def survivors(self):
        return [process for process in self.family() if is_running(process)]

    def kill(self):
        survivors = self.survivors()
        self.popen.kill()
        self.popen.wait()
        for process in survivors:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


class Launcher:
    """Starts processes in one folder, and ends them all."""

    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def __call__(self, *command, **options):
        log = self.folder / f"{len(self._started)}-{Path(command[0]).name}.log"
        self._started.append(Process(command, log, **options))
        return self._started[-1]

    def close(self):
        for process in reversed(self._started):
            process.kill()


class DaskCluster:
    """`dask scheduler` and `dask worker`, with workers that misbehave on request."""

    def __init__(self, launch, workers=2, *, nanny=True, tls=(), env=None):
        self._launch, self._tls, self._env = launch, tls, QUIET | (env or {})
        self._nanny = "--nanny" if nanny else "--no-nanny"
        port, dashboard = free_port(), free_port()
        self.address = f"{'tls' if tls else 'tcp'}://127.0.0.1:{port}"
        self.dashboard = f"http://127.0.0.1:{dashboard}"
        self._rules = launch.folder / f"faults-{port}.json"
        self.misbehave()
        self.scheduler = launch(
            *("dask", "scheduler", "--host", "127.0.0.1", "--port", port, *tls),
            *("--dashboard-address", f"127.0.0.1:{dashboard}"),
            env=self._env,
        )
        self.workers = [self.add_worker() for _ in range(workers)]
        self.scheduler.wait_for_output("Scheduler at")
        for worker in self.workers:
            worker.wait_for_output("Registered to")

    def add_worker(self, env=None):
        return self._launch(
            *("dask", "worker", self.address, "--host", "127.0.0.1", "--nthreads", 1, *self._tls),
            *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            *(self._nanny, "--preload", FAULTS, "--local-directory", self._launch.folder),
            env=self._env | {"FAULTS": str(self._rules)} | (env or {}),
        )

    def misbehave(self, **rules):
        """Set the rules of `faulty_worker`, and forget what was solved."""
        draft = self._rules.with_suffix(".draft")
        draft.write_text(json.dumps(rules))
        draft.replace(self._rules)
        for log in ".started", ".solved":
            self._rules.with_suffix(log).write_text("")

    def started(self):
        """Return the k0c of each point that a worker took up since the rules were set."""
        return list(map(float, self._rules.with_suffix(".started").read_text().split()))

    def solved(self):
        """Return the k0c of each solve since the rules were set."""
        return sorted(map(float, self._rules.with_suffix(".solved").read_text().split()))
