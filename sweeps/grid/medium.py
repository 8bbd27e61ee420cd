"""The surrounding medium: one index, or one for each wavelength."""

import numpy as np
from numpy.typing import NDArray

from storage.store.schema import Coordinate
from sweeps.errors import SpecError
from sweeps.grid.axis import blamed_on
from sweeps.grid.indices import FileReader, digest
from sweeps.spec.model import MEDIUM_INDEX, Spec


class SurroundingMedium:
    """The medium of a spec.

    Attributes:
        index: Its real index at each size.
        digest: A hash of those values, if they are from a file.
    """

    def __init__(self, spec: Spec, sizes: NDArray[np.float64], reader: FileReader) -> None:
        self._spec, self._sizes = spec, sizes
        self.digest: str | None = None
        if isinstance(spec.medium_index, float):
            index = np.broadcast_to(complex(spec.medium_index), sizes.shape)
        else:
            with blamed_on("medium_index"):
                index = reader.index(spec.medium_index, gain=False)
                low, high = MEDIUM_INDEX.low, MEDIUM_INDEX.high
                for n in index.real[(index.real < low) | (index.real > high)][:1]:
                    raise SpecError(f"the file gives n = {n:g}: it must be {MEDIUM_INDEX.rule}")
            self.digest = digest(index.real)
        self.index, self._k = index.real, index.imag

    def check_lossless(self, diameter: float) -> None:
        """Refuse a k that would matter: the solver's medium has none.

        It changes the relative index by about k, and damps a wave by k0·k·D across a particle.
        """
        loss = self._k * np.maximum(1, 2 * np.pi * diameter / self._sizes)
        if loss[worst := loss.argmax()] > self._spec.tol:
            raise SpecError(
                f"medium_index: the file has k = {self._k[worst]:g} at {self._sizes[worst]:g} "
                f"{self._spec.length_unit}, but the medium must be lossless. To neglect that k "
                f"could change results by {loss[worst]:.2g}, which is more than tol = "
                f"{self._spec.tol:g}. Leave out that wavelength, raise tol, or give a number.",
                keys=["medium_index"],
            )

    def coordinates(self) -> dict[str, Coordinate]:
        """Return the store's `medium_index`, which vacuum does without."""
        attrs = {"long_name": "refractive index of the medium", "units": "1"}
        if self.digest:
            return {"medium_index": (("wavelength",), self.index, attrs)}
        return {} if self.index[0] == 1 else {"medium_index": ((), np.array(self.index[0]), attrs)}
