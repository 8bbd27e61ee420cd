"""`import ebcm_sweep as ebcm`, the xarray engine, and the order of our own imports."""

import graphlib
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import grimp
import numpy as np
import pytest
import xarray as xr

import ebcm_sweep as ebcm

PACKAGES = "ebcm_core", "storage", "sweeps", "flows"
SAMPLE = Path(__file__).parent / "data" / "format1" / "store.zarr"


def test_one_import_has_every_public_name():
    modules = map(import_module, PACKAGES)
    public = {name: getattr(module, name) for module in modules for name in module.__all__}
    assert sorted(public) == ebcm.__all__
    assert all(getattr(ebcm, name) is value for name, value in public.items())
    with pytest.raises(AttributeError, match="no attribute 'slove'"):
        _ = ebcm.slove


def test_importing_and_listing_the_names_load_nothing():
    code = "import sys, ebcm_sweep; print(*dir(ebcm_sweep)); print(*sys.modules)"
    names, modules = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert set(ebcm.__all__) <= set(names.split())
    assert not {"numpy", *PACKAGES} & set(modules.split())


def test_no_module_imports_itself_through_others():
    """This counts imports inside functions, and those for type checkers."""
    graph = grimp.build_graph("ebcm_sweep", "_ebcm_imports", *PACKAGES, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # raises CycleError
    assert order.index("_ebcm_imports") < order.index("flows") < order.index("ebcm_sweep")


@pytest.mark.parametrize("chunks", [None, {}])
def test_the_engine_gives_what_open_sweep_gives(chunks):
    opened, expected = (
        xr.open_dataset(SAMPLE, engine="ebcm", chunks=chunks),
        ebcm.open_sweep(SAMPLE),
    )
    assert opened.Q_D.chunks == (None if chunks is None else expected.Q_D.chunks)
    for part in {"k0c": [3, 0], "incidence": 1}, {"geometry": 0, "material": 0, "k0c": 1}, {}:
        xr.testing.assert_identical(opened.isel(part), expected.isel(part))
    xr.testing.assert_identical(opened.ebcm.converged(), expected.ebcm.converged())
    assert all(isinstance(v.data, np.ndarray) for v in opened.load().variables.values())


def test_the_engine_drops_variables_and_refuses_what_is_no_store(tmp_path):
    assert "Q_D" not in xr.open_dataset(SAMPLE, engine="ebcm", drop_variables="Q_D")
    with pytest.raises(ebcm.StoreError, match="There is no store"):
        xr.open_dataset(tmp_path / "absent.zarr", engine="ebcm")
