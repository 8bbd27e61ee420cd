"""The stages of a run: prepare the store, reuse old points, solve the rest."""

from __future__ import annotations

import contextlib
import time
from functools import cached_property

import numpy as np
from distributed import Client

from flows.clusters.scaling import Scaler
from flows.running.progress import Observer, Progress, plural
from flows.running.request import Request
from flows.running.summary import Summary, count_statuses, describe_reuse, overhead_hint
from flows.signals import stop_if_signalled
from storage.store import lifecycle
from storage.store.claim import Claim
from storage.store.reader import Reader
from storage.store.schema import Status
from storage.store.writer import Writer
from sweeps.execution.dispatch import Dispatcher
from sweeps.execution.plan import plan_job
from sweeps.execution.watch import ClusterWatch


def execute(request: Request, observer: Observer) -> Summary:
    """Carry out a request. However it ends, finished points are saved and what it started stops."""
    return _Run(request, observer).execute()


class _Run:
    def __init__(self, request: Request, observer: Observer) -> None:
        self._request = request
        self._observer = observer
        self._resources = contextlib.ExitStack()
        self._unsolved = request.layout.points
        self._hint: str | None = None

    def execute(self) -> Summary:
        request, stage = self._request, self._observer.stage
        started = time.monotonic()
        writer = None
        for line in request.sweep.files:
            self._observer.say(line)
        try:
            # Closed from the right: the results are saved before the cluster is given time to stop.
            with Claim(request.location, self._observer.say) as claim, self._resources:
                writer = stage("prepare store", lambda: self._prepare(claim))
                with writer:
                    reused = stage("reuse points", self._reuse) if request.donors else 0
                    computed = stage("solve points", self._solve)
        except BaseException:
            if writer is not None:
                self._explain_resuming()
            raise
        _, converged, not_converged, failed = count_statuses(writer.status)
        return Summary(
            store=request.location.name,
            points=request.layout.points,
            converged=converged,
            not_converged=not_converged,
            failed=failed,
            computed=computed,
            reused=reused,
            seconds=time.monotonic() - started,
            hint=self._hint,
            missed_field_points=int(writer.missed[0]),
            missed_surface_values=int(writer.missed[1]),
        )

    @cached_property
    def _client(self) -> Client:
        client = self._resources.enter_context(self._request.cluster.connect(self._unsolved))
        if client.dashboard_link:
            self._observer.say(f"Dask dashboard: {client.dashboard_link}")
        return client

    def _prepare(self, claim: Claim) -> Writer:
        request = self._request
        if request.overwrite:
            _ = self._client  # a cluster that cannot be reached must not cost the old store
        prepare = lifecycle.add_densities if request.resumes() else lifecycle.create
        with request.location.access("write to"):
            prepare(request.location, request.layout)
        self._writer = Writer(request.location, request.layout, claim)
        return self._writer

    def _reuse(self) -> int:
        matches = self._request.matches(self._request.wanted(self._writer.status))
        for donor, old, new in matches:
            for records in donor.records(old, new) if len(new) else ():
                self._writer.add(records)
            self._observer.say(describe_reuse(donor, len(new)))
        return sum(len(new) for _, _, new in matches)

    def _solve(self) -> int:
        request, writer = self._request, self._writer
        wanted = request.wanted(writer.status)
        total, self._unsolved = len(wanted), int(wanted.sum())
        if not self._unsolved:
            return 0
        self._observer.say(f"Solving {plural(self._unsolved, 'point')} into {request.location}")
        cluster, job = request.cluster, plan_job(request.sweep, request.layout)
        watch, budget = ClusterWatch(self._client, cluster.timeout), cluster.memory_budget
        dispatcher = Dispatcher(
            self._client, watch, request.sweep, job, wanted, request.points_per_task, budget
        )
        scaler = cluster.settings and Scaler(self._client, cluster.settings, self._observer.say)
        done, flagged = total - self._unsolved, 0
        with self._observer.progress() as show, contextlib.closing(dispatcher.results()) as results:
            for records in results:
                if records is None:
                    stop_if_signalled()
                    writer.check()
                    if scaler:
                        scaler.follow(*dispatcher.backlog)
                        watch.has_queued_jobs = scaler.has_queued_jobs
                    show(Progress(done, total, flagged, watch.threads, dispatcher.seconds_left()))
                else:
                    writer.add(records)
                    done += len(records.rows)
                    flagged += int(np.count_nonzero(records.rows["status"] != Status.CONVERGED))
        if request.points_per_task == 1:
            self._hint = overhead_hint(
                self._unsolved, dispatcher.solve_seconds, dispatcher.thread_seconds
            )
        return self._unsolved

    def _explain_resuming(self) -> None:
        location = self._request.location
        try:
            status = Reader(location).status
        except (OSError, ValueError):
            return  # the run's own error says what is wrong with the store
        again = "without --overwrite" if self._request.overwrite else "again"
        self._observer.say(
            f"Stopped with {np.count_nonzero(status):,} of {plural(len(status), 'point')} saved in "
            f"{location}. Run the same command {again} to resume."
        )
