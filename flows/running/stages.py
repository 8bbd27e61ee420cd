"""The stages of a run: prepare the store, reuse old points, solve the rest."""

from __future__ import annotations

import contextlib
import time

import numpy as np

from flows.clusters.scaling import Scaler
from flows.running.progress import Observer, Progress, plural
from flows.running.request import RunRequest
from flows.running.summary import Summary, describe_reuse, overhead_hint, summarise
from flows.running.workers import Workers
from flows.signals import stop_if_signalled
from storage.store import lifecycle
from storage.store.claim import Claim
from storage.store.reader import Reader
from storage.store.refresh import refresh
from storage.store.schema import is_flagged
from storage.store.writer import Writer
from sweeps.execution.dispatch import Dispatcher
from sweeps.execution.plan import plan_job
from sweeps.execution.watch import ClusterWatch


def execute(request: RunRequest, observer: Observer, workers: Workers) -> Summary:
    """Carry out a request. However it ends, finished points are saved."""
    return _Run(request, observer, workers).execute()


class _Run:
    def __init__(self, request: RunRequest, observer: Observer, workers: Workers) -> None:
        self._request = request
        self._observer = observer
        self._workers = workers
        self._hint: str | None = None

    def execute(self) -> Summary:
        request, stage = self._request, self._observer.stage
        started = time.monotonic()
        writer = None
        for line in request.sweep.files:
            self._observer.say(line)
        try:
            with Claim(request.location, self._observer.say) as claim:
                writer = stage("prepare store", "Preparing the store", lambda: self._prepare(claim))
                with writer:
                    reused = 0
                    if request.donors:
                        reused = stage("reuse points", "Copying old points", self._reuse)
                    computed = stage("solve points", "Planning the work", self._solve)
                    self._observer.display.show("Saving the last results")
        except BaseException:
            if writer is not None:
                self._explain_resuming()
            raise
        self._workers.dismiss()
        return summarise(
            request.location.name,
            writer.status,
            computed=computed,
            reused=reused,
            seconds=time.monotonic() - started,
            hint=self._hint,
            missed_field_points=int(writer.missed[0]),
            missed_surface_values=int(writer.missed[1]),
        )

    def _prepare(self, claim: Claim) -> Writer:
        request = self._request
        if request.overwrite:
            # A cluster that cannot be reached must not cost the old store.
            self._workers.client(request.layout.points)
        resumes = request.resumes()
        if resumes and (advice := Reader(request.location).advice):
            self._observer.say(advice)
        with request.location.access("write to"):
            if not resumes:
                lifecycle.create(request.location, request.layout)
            elif changed := refresh(request.location, request.layout):
                self._observer.say(f"Updated {', '.join(changed)} in {request.location}")
        self._writer = Writer(request.location, request.layout, claim)
        return self._writer

    def _reuse(self) -> int:
        matches = self._request.matches(self._request.wanted(self._writer.status))
        for match in matches:
            for records in match.records():
                self._writer.add(records)
            self._observer.say(describe_reuse(match))
        return sum(len(match.new) for match in matches)

    def _solve(self) -> int:
        request, writer = self._request, self._writer
        wanted = request.wanted(writer.status)
        total, unsolved = len(wanted), int(wanted.sum())
        if not unsolved:
            return 0
        observer, cluster = self._observer, request.cluster
        observer.say(f"Solving {plural(unsolved, 'point')} into {request.location}")
        client, job = self._workers.client(unsolved), plan_job(request.sweep, request.layout)
        if client.dashboard_link:
            observer.say(f"Dask dashboard: {client.dashboard_link}")
        observer.display.show("Estimating the cost of each point")
        watch, budget = ClusterWatch(client, cluster.timeout), cluster.memory_budget
        dispatcher = Dispatcher(
            client, watch, request.sweep, job, wanted, request.points_per_task, budget
        )
        scaler = cluster.settings and Scaler(client, cluster.settings, observer.say)
        done, flagged, starting = total - unsolved, 0, 0.0
        with contextlib.closing(dispatcher.results()) as results:
            for records in results:
                if records is None:
                    stop_if_signalled()
                    writer.check()
                    if scaler:
                        scaler.follow(*dispatcher.backlog)
                        watch.has_queued_jobs = scaler.has_queued_jobs
                    if has_none := done == total - unsolved:
                        starting = dispatcher.thread_seconds
                    left = dispatcher.seconds_left()
                    may_compile = has_none and left is None
                    state = Progress(done, total, flagged, watch.threads, left, may_compile)
                    observer.progress(state)
                else:
                    writer.add(records)
                    done += len(records.rows)
                    flagged += int(np.count_nonzero(is_flagged(records.rows["status"])))
        if request.points_per_task == 1:
            working = dispatcher.thread_seconds - starting
            self._hint = overhead_hint(unsolved, dispatcher.solve_seconds, working)
        return unsolved

    def _explain_resuming(self) -> None:
        location = self._request.location
        try:
            status = Reader(location).status
        except (OSError, ValueError):
            return  # the run's own error says what is wrong with the store
        again = "without overwrite=True (--overwrite)" if self._request.overwrite else "again"
        self._observer.say(
            f"Stopped with {np.count_nonzero(status):,} of {plural(len(status), 'point')} saved in "
            f"{location}. Run the same command {again} to resume."
        )
