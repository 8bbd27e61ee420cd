"""Fraunhofer's pattern of an ellipsoid's shadows in random orientation: Eq. (12.6)."""

import numpy as np
from scipy.special import j1

from ebcm_core.arrays import Real
from ebcm_core.methods.rays.beam import Beam

_DISCS = 32
_LEAST_SPACING = 0.01
"""The least relative step between the discs' radii. It ends the fringes of a sphere too."""


class Diffraction:
    """A mixture of Airy's patterns. In each azimuth an ellipse diffracts as a disc of its width.

    Args:
        area: The mean area to which the shadows are enlarged.

    Attributes:
        radii: The discs' radii, times k₀.
    """

    def __init__(self, beam: Beam, area: float) -> None:
        logs = np.log(beam.half_width)
        self._spacing = max(_LEAST_SPACING, float(np.ptp(logs)) / _DISCS)
        disc = ((logs - logs.min()) / self._spacing).astype(int)
        power = (beam.area / beam.half_width) ** 2
        shares = np.bincount(disc, power)
        is_used = shares > 0
        self.radii = np.sqrt(np.bincount(disc, beam.area**2)[is_used] / shares[is_used])
        self.radii *= np.sqrt(area / beam.area.mean())
        self._shares = shares[is_used] / shares.sum()

    def __call__(self, angles: Real) -> Real:
        """Return the phase function at angles in radians. Its mean is close to 1."""
        sine = np.maximum(2 * np.sin(angles / 2), 1e-30)
        u = sine[..., None] * self.radii
        # Fringes finer than the step between the discs cancel in the true mixture.
        sharp = np.exp(-((2 * self._spacing * u) ** 4))
        square = (1 - sharp) / (np.pi * u)
        is_sharp = sharp > 1e-9
        square[is_sharp] += sharp[is_sharp] * j1(u[is_sharp]) ** 2
        return 4 / sine**2 * (square @ self._shares) * np.cos(angles / 2) ** 4
