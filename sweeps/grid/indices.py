"""The files of a sweep: each read once, at the sweep's wavelengths."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from sweeps.errors import SpecError
from sweeps.grid.axis import blamed_on
from sweeps.materials.constants import OpticalConstants
from sweeps.spec.file_keys import MaterialFile


class FileReader:
    """Gives n + ik at the wavelengths of a sweep, and remembers what it has read."""

    def __init__(self, wavelengths: NDArray[np.float64], unit: str) -> None:
        self._wavelengths, self._unit = wavelengths, unit
        self.read: dict[MaterialFile, OpticalConstants] = {}

    def index(self, source: MaterialFile, gain: bool) -> NDArray[np.complex128]:
        """Return the index, which without `gain` has no negative k."""
        if source not in self.read:
            self.read[source] = source.read(remember=True)
        index = self.read[source].index(self._wavelengths, self._unit, gain=gain)
        worst = self._wavelengths[index.imag.argmin()]
        with blamed_on(f"{source.file} at {worst:g} {self._unit}"):
            check_loss(index.imag, gain)
        return index


def digest(values: NDArray) -> str:
    """Hash the first 40 bits of each number. Fingerprints hold this, so it must never change."""
    mantissa, exponent = np.frexp(np.ascontiguousarray(values).view(float))
    rounded = np.ldexp(np.rint(mantissa * 2.0**40), exponent - 40) + 0.0
    return hashlib.sha256(rounded.astype("<f8").tobytes()).hexdigest()[:16]


def check_loss(k: NDArray[np.float64], gain: bool) -> None:
    """Refuse a negative k, unless the material is said to amplify."""
    if k.min() < 0 and not gain:
        raise SpecError(
            f"k = {k.min():g} is a negative imaginary part. The time dependence is exp(-iωt), so "
            "the index is n + ik with k > 0 for loss. Change the sign of values written for "
            'exp(+iωt) (for a table, name the column "-k" in file_columns), or set gain to true '
            "if the material amplifies."
        )
