"""Stores filled with made-up numbers, for testing storage without the solver."""

import contextlib
import json

import numpy as np

from storage.store import lifecycle
from storage.store.claim import Claim
from storage.store.layout import Layout
from storage.store.location import Location
from storage.store.schema import Records, Status, blank_rows
from storage.store.writer import Writer


def make_layout(shape=(2, 3, 5), results=("Q_ext",), spec=None, **fields):
    def axis(dim, values):
        return (dim,), np.asarray(values), {"long_name": dim, "units": "1"}

    spec = spec or {"tol": 1e-3}
    coords = {
        "geometry": axis("geometry", [f"g{i}" for i in range(shape[0])]),
        "material": axis("material", [f"µ{i}" for i in range(shape[1])]),
        "eps_r": axis("material", np.arange(shape[1]) + 0.5j),
        "k0c": axis("k0c", np.arange(1, shape[2] + 1) / 10),
        "incidence": axis("incidence", ["first", "second"]),
        "theta": axis("theta", np.linspace(0, 180, 1801)),
        "phi": axis("phi", [0.0, 90.0]),
        "medium_index": ((), np.array(1.33), {"long_name": "index", "units": "1"}),
    }
    provenance = {"spec": json.dumps(spec), "fingerprint": json.dumps(spec)}
    return Layout(shape, "k0c", coords, results, provenance, **fields)


def numbered(layout, indices):
    """Return converged points whose values are their index, plus a half for the second wave."""
    rows = blank_rows(layout.row_dtype, len(indices))
    rows["index"], rows["status"], rows["error"] = indices, Status.CONVERGED, 1e-4
    for name in set(layout.results) - {"t_matrix"}:
        rows[name].T[...] = np.add.outer([0, 0.5], indices)
    return Records(rows)


def flagged(layout, index, reason):
    rows = blank_rows(layout.row_dtype, 1)
    rows["index"], rows["status"] = index, Status.FAILED
    return Records(rows, {index: (reason, "ebcm solve")})


@contextlib.contextmanager
def writing(store, layout):
    location = Location(store)
    with Claim(location) as claim:
        if not lifecycle.can_resume(location, layout):
            lifecycle.create(location, layout)
        with Writer(location, layout, claim) as writer:
            yield writer
