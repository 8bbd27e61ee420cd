import pytest

from flows import run_sweep
from storage import open_sweep

FULL = {
    "wavelength": [500, 600, 700],
    "length_unit": "nm",
    "medium_index": 1.2,
    "incidence": ["kz_ex", "kz_ey"],
    "orientation_average": True,
    "scattering_angles": {"start": 0, "stop": 180, "step": 2},
    "t_matrix": True,
    "pattern": {"theta": [0, 45, 90, 180], "phi": [0, 180], "mueller": True, "amplitude": True},
    "fields": {"x": [0, 0.2, 3], "z": [0, 0.3]},
    "geometry": {"name": "grain", "a_over_c": [0.9, 0.7], "b_over_c": 0.8, "radius": [40, 60, 100]},
    "material": {"name": "=cost($5_^)", "n": 1.6, "k": 0.05},
}
SHAPES = {
    "k0c": [0.5, 1],
    "incidence": "kz_ex",
    "geometry": {
        "a_over_c": {"start": 0.6, "stop": 1, "num": 5},
        "b_over_c": {"start": 1, "stop": 1.5, "num": 6},
    },
    "material": {"eps_r": ["2+0.1j", 3]},
}
# The largest size is past the memory limit, and so is flagged at once.
FLAGGED = {
    "k0c": [0.5, 1, 150],
    "memory_limit_gb": 0.3,
    "geometry": {"a_over_c": 0.5, "b_over_c": 0.75},
    "material": [
        {"name": "crystal", "eps": [2, 3, 4], "euler": [0, [0, 30], 0]},
        {"name": "_plain", "eps_r": 2},
    ],
}


@pytest.fixture(scope="session")
def solved(client, tmp_path_factory):
    """Run a spec, and return its store's path."""

    def run(spec):
        store = tmp_path_factory.mktemp("analysis") / "sweep.zarr"
        run_sweep(spec, store, scheduler=client, prefect=False)
        return store

    return run


@pytest.fixture(scope="session")
def full(solved):
    return open_sweep(solved(FULL)).load()


@pytest.fixture(scope="session")
def shapes(solved):
    return open_sweep(solved(SHAPES))


@pytest.fixture(scope="session")
def flagged(solved):
    return open_sweep(solved(FLAGGED))
