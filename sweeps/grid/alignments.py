"""The alignments of a sweep."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcm_core import Alignment
from storage.store.schema import Coordinate
from sweeps.grid.axis import blamed_on, distinct_values
from sweeps.grid.indices import digest
from sweeps.numerals import number_text
from sweeps.spec.output_keys import Aligned
from sweeps.spec.values import array


@dataclass(frozen=True, eq=False)
class Alignments:
    """What `[aligned]` asks for. Angles are in degrees.

    Attributes:
        by_label: Each label tells its alignment from any other, so that reuse can go by it.
        keys: The numbers of the spec that decide the solve, for a replay.
    """

    by_label: dict[str, Alignment]
    tilt_std: NDArray[np.float64] | None
    keys: dict[str, str]

    def coordinates(self) -> dict[str, Coordinate]:
        """Return the coordinates of the dimension `alignment`."""
        labels = np.array(list(self.by_label), np.dtypes.StringDType())
        found: dict[str, Coordinate] = {
            "alignment": (("alignment",), labels, {"long_name": "alignment"})
        }
        if self.tilt_std is not None:
            attrs = {"long_name": "standard deviation of the tilt", "units": "degree"}
            found["tilt_std"] = ("alignment",), self.tilt_std, attrs
        return found


def requested_alignments(table: Aligned) -> Alignments:
    """Return the alignments of a spec's table."""
    keys = {"axis": table.axis if isinstance(table.axis, str) else _listed(table.axis)}
    for key in table.given("tilt_std", "tilts", "density", "weights", "zenith"):
        keys[key] = _listed(array(getattr(table, key)).tolist())
    stem, stds = f"axis={keys['axis']}", None
    if table.tilts is None:
        stds = distinct_values("aligned.tilt_std", table.tilt_std or 0.0)
        by_label = {
            f"{stem} tilt_std={number_text(std)}": Alignment.gaussian(std, table.axis)
            for std in stds.tolist()
        }
    else:
        (key,) = table.given("density", "weights")
        make = Alignment.tabulated if key == "density" else Alignment.discrete
        columns = [array(values).tolist() for values in (table.tilts, getattr(table, key))]
        with blamed_on("aligned"):
            alignment = make(columns[0], columns[1], table.axis)
        by_label = {f"{stem} {key}={digest(np.array(columns))}": alignment}
    return Alignments(by_label, stds, keys)


def _listed(values: list[float]) -> str:
    return ",".join(map(number_text, values))
