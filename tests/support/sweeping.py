"""Small sweeps, and what every store must satisfy."""

import json

import numpy as np
import xarray as xr

from storage import StoreError, open_sweep

EFFICIENCIES = ["Q_ext", "Q_sca", "Q_abs", "Q_f", "Q_b"]


def small_spec(points=4, **keys):
    """Return a spec of one ellipsoid at k0c = 0.01, 0.02 and so on."""
    return {
        "k0c": {"start": 0.01, "stop": points / 100, "num": points},
        "geometry": [{"a_over_c": 0.5, "b_over_c": 0.75}],
        "material": [{"eps_r": "2+0.2j"}],
    } | keys


def spec_file(folder, points=4, **keys):
    path = folder / "spec.json"
    path.write_text(json.dumps(small_spec(points, **keys)))
    return path


def saved(store):
    """Return how many points are marked, after checking that converged ones have their values."""
    try:
        ds = open_sweep(store)
    except StoreError as error:
        assert "There is no store" in str(error)
        return 0
    for name in {*EFFICIENCIES, "error", "Q_D"} & set(ds):
        assert (np.isfinite(ds[name]) | (ds.status != 1)).all(), name
    return int((ds.status != 0).sum())


def assert_same_results(store, other, rtol=1e-12):
    first, second = (open_sweep(each).drop_vars("seconds").load() for each in (store, other))
    assert set(first.variables) == set(second.variables)
    for name, variable in first.variables.items():
        if variable.dtype.kind in "fc":
            atol = rtol * np.nan_to_num(np.abs(variable.values)).max()
            xr.testing.assert_allclose(variable, second.variables[name], rtol=0, atol=atol)
        else:
            xr.testing.assert_equal(variable, second.variables[name])
