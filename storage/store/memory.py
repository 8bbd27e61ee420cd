"""The dataset that a store would hold, made in memory."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ebcm_core.basis.modes import mode_count
from storage.store.derived import derived
from storage.store.layout import Layout
from storage.store.schema import VARIABLES, Records, mode_coordinates


def as_dataset(layout: Layout, records: Records) -> xr.Dataset:
    """Return the dataset of records that hold every point once, in any order."""
    coords, order = dict(layout.coords), np.argsort(records.rows["index"])
    variables = {}
    for name in layout.variables:
        if name == "t_matrix":
            coords |= mode_coordinates(_highest_degree(records))
            values = _dense_matrices(records)
        else:
            values = layout.column(records, name)[order]
        dims = layout.dims(name)
        values = values.reshape(layout.shape + values.shape[1:])
        values = values.swapaxes(2, 3) if "incidence" in dims else values
        variables[name] = xr.Variable(dims, values, layout.meaning(name))
    lengths = {"c": xr.Variable(*coords["c"])} if "c" in coords else {}
    attrs = {key: value for key, value in layout.attrs.items() if key != "coordinates"}
    return xr.Dataset(variables | derived(variables | lengths), coords, attrs)


def dense_bytes(records: Records) -> int:
    """Return the size that the T-matrices take in the dataset."""
    return 16 * len(records.rows) * mode_count(_highest_degree(records)) ** 2


def _highest_degree(records: Records) -> int:
    return max((matrix.n_max for matrix in records.t_matrices.values()), default=1)


def _dense_matrices(records: Records) -> NDArray[np.complex128]:
    modes = mode_count(_highest_degree(records))
    values = np.full((len(records.rows), modes, modes), VARIABLES["t_matrix"].fill)
    for index, matrix in records.t_matrices.items():
        corner = slice(0, mode_count(matrix.n_max))
        values[index, corner, corner] = matrix.window(corner, corner)
    return values
