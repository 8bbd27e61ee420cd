"""The causes of the rays' errors: Eq. (12.9).

An estimated error is the sum of the causes times `weights`, which are fitted to the exact methods.
Each cause falls with size as theory says it must, so that the estimate serves beyond the sizes of
the fit.
"""

import numpy as np

from ebcm_core.arrays import Real
from ebcm_core.methods.rays.beam import Beam
from ebcm_core.methods.rays.cross_sections import CrossSections, roundness
from ebcm_core.methods.rays.pattern import Parts
from ebcm_core.methods.rays.sphere import LARGEST


class Causes:
    """What the rays neglect in one particle, lit by one beam.

    Attributes:
        of_cross_sections: The strength of each cause, by its name.
    """

    def __init__(self, semi_axes: Real, index: complex, beam: Beam, found: CrossSections) -> None:
        area, eps = beam.area.mean(), index**2
        self._thin = thin = 1 / semi_axes.min()
        # The share of the area that the edge disturbs, and the share that light passes through.
        strips = beam.curvature_radius ** (1 / 3) * beam.edge_length / (2 * area)
        self._edge = edge = strips.mean()
        self._clear = clear = found.transmitted / area
        self._contrast, slender = abs(index - 1), 1 - semi_axes.min() / semi_axes.max()
        self._round = roundness(semi_axes) ** (1 / 3)
        self._spherical = 1 / (1 + np.ptp(semi_axes) ** 2)  # All orientations are in phase.
        self._faint = 1 / np.hypot(1, self._contrast / thin)
        self._metallic = (eps.real < 0) / (1 + eps.imag)
        # The beam through the centre, whose phase and focusing are known only for a sphere.
        phase = 2 * beam.half_chord * (index - 1)
        central = beam.area / area * np.exp(-phase.imag) / np.hypot(1, np.abs(phase))
        focusing = np.pi * beam.half_chord**2 / beam.area
        self.of_cross_sections = {
            "sampling": 1.0,
            "sampling inside": clear,
            "sampling of long paths": clear**3 * min(self._contrast, 2),
            "thin": thin**2,
            "thinner than a wave": thin**4,
            "edge": edge * thin ** (1 / 3) * slender,
            "edge, scaled": (strips * (1 - LARGEST / beam.curvature_radius).clip(0)).mean(),
            "edge, transparent": edge * clear,
            "thin, transparent": thin * clear,
            "thin, transparent, slender": thin * clear * slender**2,
            "central beam": central.mean(),
            "focusing": (central * focusing).mean(),
            "forward glory": clear * np.sqrt(focusing / beam.half_chord).mean(),
            "resonances, round": edge * clear * self._round,
            "resonances, spherical": edge * clear * self._spherical,
            "resonances, dense": edge * clear * self._contrast**2,
            "faint": self._faint**2,
            "conductor": thin * np.log1p(index.imag),
            "plasmon": edge * self._metallic,
        }

    def of_matrix(self, parts: Parts) -> dict[str, Real]:
        """Return the strength of each cause in the scattering matrix, on the scale of F11."""
        diffracted, reflected, inner, caustic, peak = parts
        total, wave = diffracted + reflected + inner, self._thin**0.5
        beats = np.sqrt(inner * reflected)
        return {
            "sampling": total,
            "waves": wave * total,
            "thin": self._thin**2 * total,
            "faint": self._faint * total,
            "fringes": self._spherical * total,
            "beats with diffraction": np.sqrt(diffracted * (reflected + inner)),
            "beats with reflection": wave * beats,
            "inner light": inner,
            "inner waves": wave * inner,
            "inner light, low contrast": wave * inner / (0.01 + self._contrast) ** 2,
            "caustic": caustic,
            "backward peak": peak,
            "backward glory": self._spherical * peak / wave,
            "leakage": self._edge * self._clear * reflected,
            "surface waves": self._round * beats,
            "creeping waves": self._round * self._clear**0.25 * reflected,
            "plasmon": self._edge * self._metallic * total,
        }
