"""The cluster of one run. A local one starts and stops while the run does other things."""

from __future__ import annotations

import contextlib
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

import numpy as np
from distributed import Client
from numpy.typing import NDArray

from flows.clusters.warm_up import submit_warm_up
from flows.running.display import Display
from flows.running.request import RunRequest
from sweeps.execution.plan import plan_job

_SAMPLE_POINTS = 16


class Workers:
    """Connects when first asked for the client, or ahead of that with `start_early`."""

    def __init__(self, request: RunRequest, display: Display) -> None:
        self._request, self._display = request, display
        self._resources = contextlib.ExitStack()
        self._background = ThreadPoolExecutor(1, "ebcm-cluster")
        self._early: Future[Client] | None = None
        self._client: Client | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._display.show("Stopping the Dask cluster")
        self.dismiss()
        self._background.shutdown()

    def start_early(self) -> None:
        """Start a local cluster that is sure to be needed, and have it compile what it needs."""
        request = self._request
        if request.cluster.is_local and not request.donors:
            indices = np.flatnonzero(request.wanted(request.status()))
            if count := len(indices):
                chosen = np.random.default_rng(0).choice(count, min(count, _SAMPLE_POINTS), False)
                self._early = self._background.submit(self._warmed_up, count, indices[chosen])

    def client(self, points: int) -> Client:
        """Return the client. A local cluster gets no more workers than there are points."""
        if self._client is None:
            self._display.show("Waiting for the Dask cluster")
            self._client = self._early.result() if self._early else self._connected(points)
        return self._client

    def dismiss(self) -> None:
        """Close what was started. For a cluster that started early, this does not wait."""
        if self._early:
            self._background.submit(self._resources.close)
        else:
            self._resources.close()

    def _connected(self, points: int) -> Client:
        return self._resources.enter_context(self._request.cluster.connect(points))

    def _warmed_up(self, points: int, sample: NDArray[np.intp]) -> Client:
        request, client = self._request, self._connected(points)
        options = plan_job(request.sweep, request.layout).solve_options
        submit_warm_up(client, list(request.sweep.points(sample).each()), options)
        return client
