"""The estimated errors of the rays: Eq. (12.9).

Each is a sum over the causes that the rays neglect, times weights that `benchmarks.ray_errors` fits
to the exact methods. Every cause falls with size as theory says it must, so that the estimate can
be used beyond the sizes of the fit.
"""

import numpy as np

from ebcm_core.arrays import Real
from ebcm_core.methods.rays.beam import Beam
from ebcm_core.methods.rays.cross_sections import CrossSections, roundness
from ebcm_core.methods.rays.pattern import Parts

Causes = dict[str, float]


def causes(semi_axes: Real, index: complex, beam: Beam, sections: CrossSections) -> Causes:
    """Return the strength of each cause of error, for the directions of a beam."""
    area, radii = beam.area.mean(), beam.curvature_radius
    edge = float((radii ** (1 / 3) * beam.edge_length).mean() / (2 * area))
    clear, thin = sections.transmitted / area, 1 / semi_axes.min()
    # The beam through the centre, whose phase and focusing are known only for a sphere.
    phase = 2 * beam.half_chord * (index - 1)
    central = beam.area * np.exp(-phase.imag) / np.hypot(1, np.abs(phase)) / area
    focusing = np.pi * beam.half_chord**2 / beam.area
    faint = 1 / np.hypot(1, abs(index - 1) / thin)
    spherical = 1 / (1 + np.ptp(semi_axes) ** 2)  # All orientations are then in phase.
    strengths = {
        "sampling": 1.0,
        "trapping": clear,
        "edge": edge**2,
        "thinness": thin**2,
        "shape": edge * thin ** (1 / 3) * (1 - semi_axes.min() / semi_axes.max()),
        "inner edge": clear * edge,
        "inner thinness": clear * thin,
        "central beam": central.mean(),
        "focusing": (central * focusing).mean(),
        "glory": clear * np.sqrt(focusing / beam.half_chord).mean(),
        "resonance": clear * edge * roundness(semi_axes) ** (1 / 3),
        "ripple": clear * edge * spherical,
        "sphericity": spherical,
        "density": clear * edge * abs(index - 1) ** 2,
        "faintness": faint**2,
        "conduction": thin * np.log1p(index.imag),
        "plasmon": edge * ((index**2).real < 0) / (1 + (index**2).imag),
    }
    return {name: float(strength) for name, strength in strengths.items()}


def angular_causes(parts: Parts, of_particle: Causes) -> dict[str, Real]:
    """Return the strength of each cause of error in the scattering matrix, on the scale of F11."""
    diffracted, reflected, inner, caustic, peak = parts
    wave = of_particle["thinness"] ** (1 / 4)
    total = diffracted + reflected + inner
    return {
        "sampling": total,
        "waves": wave * total,
        "faintness": of_particle["faintness"] ** (1 / 2) * total,
        "fringes": of_particle["sphericity"] * total,
        "interference": np.sqrt(diffracted * (reflected + inner)),
        "inner": inner,
        "inner waves": wave * inner,
        "beats": wave * np.sqrt(inner * reflected),
        "caustic": caustic,
        "peak": peak,
        "glory": of_particle["sphericity"] * peak / wave,
        "leakage": of_particle["inner edge"] * reflected,
        "surface waves": of_particle["resonance"] * total,
        "plasmon": of_particle["plasmon"] * total,
    }
