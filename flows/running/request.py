"""Everything about a run that can be checked before anything starts or is written."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcm_core import InputError
from ebcm_core.methods.interface import Problem
from flows.clusters.connection import ClusterChoice
from storage import StoreError
from storage.store.claim import refuse_if_in_use
from storage.store.layout import Layout
from storage.store.lifecycle import can_resume, existing_attrs
from storage.store.location import Location
from storage.store.ownership import refuse_if_taken
from storage.store.reader import Reader
from storage.store.reuse import Donor, Match
from storage.store.schema import Status, has_values
from sweeps import Spec, load_spec
from sweeps.execution.backlog import PointsPerTask
from sweeps.execution.plan import plan_layout
from sweeps.execution.task import physics_key
from sweeps.grid import Sweep, resolve

PathLike = str | os.PathLike[str]
SpecLike = Spec | dict[str, Any] | PathLike


@dataclass(frozen=True)
class RunRequest:
    """A checked request for a run. See `flows.run_sweep` for the arguments."""

    sweep: Sweep
    layout: Layout
    location: Location
    cluster: ClusterChoice
    donors: tuple[Donor, ...]
    points_per_task: PointsPerTask = 1
    retry_failed: bool = False
    overwrite: bool = False

    def __post_init__(self) -> None:
        count = self.points_per_task
        if count != "auto" and (type(count) is not int or count < 1):
            raise InputError(f"points_per_task = {count!r}: give a whole number from 1, or auto")
        self.resumes()

    @classmethod
    def check(
        cls,
        spec: SpecLike,
        store: PathLike,
        method: str | None = None,
        reuse: PathLike | Sequence[PathLike] | None = None,
        **options: Any,
    ) -> RunRequest:
        """Read the spec and look at the stores. `options` are fields here or of `ClusterChoice`."""
        of_cluster = options.keys() & {field.name for field in fields(ClusterChoice)}
        choice = ClusterChoice(**{name: options.pop(name) for name in of_cluster})
        if method is not None:
            spec = load_spec(spec).model_dump(mode="json") | {"method": method}
        sweep = resolve(spec)
        layout = plan_layout(sweep)
        location = Location(_fill_in(os.fspath(store), sweep.fingerprint))
        names = [reuse] if isinstance(reuse, str | os.PathLike) else reuse or ()
        olds = [Location(name) for name in names]
        if any(old.identity == location.identity for old in olds):
            raise StoreError(
                f"{location} cannot be both the store and one to reuse. Name a new store."
            )
        donors = tuple(Donor(Reader(old), layout) for old in olds)
        return cls(sweep, layout, location, choice, donors, **options)

    def resumes(self) -> bool:
        """Return whether the run continues a store. Raises StoreError if it may not use it."""
        with self.location.access("read"):
            if self.overwrite:
                existing_attrs(self.location)
            resumes = not self.overwrite and can_resume(self.location, self.layout)
            refuse_if_taken(self.location, self.layout.arrays)
        return resumes

    def status(self) -> NDArray[np.int8]:
        """Return the status of each point as the run would find it."""
        if self.resumes():
            return Reader(self.location).status
        return np.zeros(self.layout.points, np.int8)

    def refuse_if_in_use(self) -> None:
        with self.location.access("read"):
            refuse_if_in_use(self.location)

    def wanted(self, status: NDArray[np.int8]) -> NDArray[np.bool_]:
        """Return which points need work."""
        return ~has_values(status) if self.retry_failed else status == Status.PENDING

    def matches(self, wanted: NDArray[np.bool_]) -> list[Match]:
        """Return what each old store can give of the wanted points that no earlier one gives."""
        indices = np.flatnonzero(wanted)
        points = self.sweep.points(indices).each()
        keys = np.fromiter(map(physics_key, points), np.int64, len(indices))

        def problems(at: NDArray[np.int64]) -> Iterator[Problem]:
            return (point.problem for point in self.sweep.points(at).each())

        matches = []
        for donor in self.donors:
            matches.append(match := donor.match(indices, keys, problems))
            is_left = ~np.isin(indices, match.new)
            indices, keys = indices[is_left], keys[is_left]
        return matches


def _fill_in(store: str, fingerprint: str) -> str:
    values = {"date": datetime.date.today().isoformat(), "fingerprint": fingerprint}
    for name in re.findall(r"\{(\w*)\}", store):
        if name not in values:
            raise StoreError(
                f"store = {store!r}: a path may hold {{date}} and {{fingerprint}}, not {{{name}}}"
            )
    return re.sub(r"\{(\w*)\}", lambda match: values[match[1]], store)
