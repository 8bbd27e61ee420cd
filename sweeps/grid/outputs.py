"""The optional outputs of a sweep, and the size they add."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from storage.store.schema import Coordinate
from sweeps.arithmetic import cube_root
from sweeps.grid.alignments import Alignments, requested_alignments
from sweeps.grid.axis import distinct_values
from sweeps.spec.model import Spec
from sweeps.spec.output_keys import Fields
from sweeps.spec.values import size


@dataclass(frozen=True, eq=False)
class Outputs:
    """What to store beside the efficiencies. Angles are in degrees.

    Attributes:
        mueller, amplitude: Store these matrices in the pattern's directions.
        field_points: Shape (n, 3), in units of c.
        core: Store the core's share of the absorption.
    """

    pattern_theta: NDArray[np.float64] | None = None
    pattern_phi: NDArray[np.float64] | None = None
    mueller: bool = False
    amplitude: bool = False
    orientation_average: bool = False
    scattering_angles: NDArray[np.float64] | None = None
    t_matrix: bool = False
    field_points: NDArray[np.float64] | None = None
    core: bool = False
    surface_average: bool = False
    surface_theta: NDArray[np.float64] | None = None
    surface_phi: NDArray[np.float64] | None = None
    expansion_degree: int | None = None
    aligned: Alignments | None = None

    def coordinates(self) -> dict[str, Coordinate]:
        """Return the coordinates of the dimensions that these outputs add."""
        found: dict[str, Coordinate] = {}
        for dim, meaning, angles in (
            ("theta", "polar angle of scattering", self.pattern_theta),
            ("phi", "azimuth of scattering", self.pattern_phi),
            ("scattering_angle", "scattering angle", self.scattering_angles),
            ("surface_theta", "polar angle of a point on the surface", self.surface_theta),
            ("surface_phi", "azimuth of a point on the surface", self.surface_phi),
        ):
            if angles is not None:
                found[dim] = (dim,), angles, {"long_name": meaning, "units": "degree"}
        if self.expansion_degree:
            degrees = np.arange(self.expansion_degree + 1)
            attrs = {"long_name": "degree", "units": "1"}
            found["expansion_degree"] = ("expansion_degree",), degrees, attrs
        return found | (self.aligned.coordinates() if self.aligned else {})


def requested_outputs(spec: Spec, largest_size: float) -> Outputs:
    """Return the outputs that a spec asks for, given its largest size parameter."""
    degree = spec.expansion_coefficients
    pattern, angles, surface = spec.pattern, spec.scattering_angles, spec.surface_fields
    return Outputs(
        pattern_theta=distinct_values("pattern.theta", pattern.theta) if pattern else None,
        pattern_phi=distinct_values("pattern.phi", pattern.phi) if pattern else None,
        mueller=bool(pattern and pattern.mueller),
        amplitude=bool(pattern and pattern.amplitude),
        orientation_average=spec.orientation_average,
        scattering_angles=None if angles is None else distinct_values("scattering_angles", angles),
        t_matrix=spec.t_matrix,
        field_points=_field_points(spec.fields) if spec.fields else None,
        core=spec.material[0].core is not None,
        surface_average=spec.surface_average,
        surface_theta=distinct_values("surface_fields.theta", surface.theta) if surface else None,
        surface_phi=distinct_values("surface_fields.phi", surface.phi) if surface else None,
        expansion_degree=_whole_expansion(largest_size) if degree is True else degree or None,
        aligned=requested_alignments(spec.aligned) if spec.aligned else None,
    )


def bytes_per_point(spec: Spec, waves: int) -> int:
    """Return the size of one point's results from the spec alone, T-matrix aside."""
    per_wave = 8
    if pattern := spec.pattern:
        per_direction = 1 + 16 * pattern.mueller + 8 * pattern.amplitude
        per_wave += pattern.count() * per_direction
    per_wave += 12 * sum(places.count() for places in (spec.fields, spec.surface_fields) if places)
    averaged = 0 if spec.scattering_angles is None else 16 * size(spec.scattering_angles)
    averaged += 6 * spec.expansion_coefficients + 16 * (spec.aligned.count() if spec.aligned else 0)
    return 8 * (waves * per_wave + averaged)


def _whole_expansion(size: float) -> int:
    """Return twice a degree past which no multipole radiates: Wiscombe's, with a wider margin.

    It sets the shape of a store, so a sweep can be resumed only while this stays as it is.
    """
    return 2 * math.ceil(size + 6 * float(cube_root(size)) + 3)


def _field_points(fields: Fields) -> NDArray[np.float64]:
    if fields.points:
        return np.array(fields.points)
    axes = (distinct_values(f"fields.{k}", v) for k, v in zip("xyz", fields.grid, strict=True))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
