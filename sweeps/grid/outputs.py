"""The outputs that a spec can ask for: how the solver gives each, and what that costs.

`storage.store.quantities` declares the quantities that each output holds.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcm_core import PlaneWave, Solution
from storage.store.quantities import FIXED_DIMENSIONS, QUANTITIES
from storage.store.schema import ERRORS, Coordinate
from sweeps.arithmetic import cube_root
from sweeps.grid.alignments import Alignments, requested_alignments
from sweeps.grid.axis import distinct_values
from sweeps.limits import MAX_WHOLE_EXPANSION
from sweeps.spec.model import Spec
from sweeps.spec.output_keys import FieldPoints
from sweeps.spec.values import size


@dataclass(frozen=True)
class Output:
    """One request to a solution, which gives one quantity or several.

    Attributes:
        keys: The spec asks for it by giving all of these keys.
        measure: Takes the solution, a wave, and the sweep's `Outputs`, and returns the value or an
            object with the values as attributes. For quantities along `alignment` it takes an
            `AlignedAverage` in place of the wave, and for other quantities None.
        converged_for: The entry of `outputs` that makes `solve` hold it to the tolerance.
        seconds: Its time at order 11, from the lengths of the dimensions and from whether the
            particle is a body of revolution. Most outputs cost little beside the solve.
        is_printed: `ebcm solve --output` takes its name.
    """

    keys: tuple[str, ...]
    measure: Callable[[Solution, Any, "Outputs"], Any] | None
    converged_for: str = ""
    seconds: Callable[[Mapping[str, int], bool], float] = lambda lengths, is_axial: 0.0
    is_printed: bool = False


def _map_seconds(lengths: Mapping[str, int], is_axial: bool) -> float:
    """Most of the cost of a map of fields is there from 50 points on."""
    places = lengths["field_point"]
    return lengths["incidence"] * (0.45 * min(1, 0.1 + places / 50) + 6e-5 * places)


def _phase_seconds(lengths: Mapping[str, int], is_axial: bool) -> float:
    count = math.prod(lengths[dim] for dim in ("alignment", "zenith", "lab_theta", "lab_phi"))
    return count * (2.5e-4 if is_axial else 1.4e-3)


OUTPUTS = {
    "efficiencies": Output((), lambda s, wave, o: s.efficiencies(wave)),
    "core_absorption": Output(("material.core",), lambda s, wave, o: s.core_absorption(wave)),
    "pattern": Output(("pattern",), lambda s, wave, o: s.Q_D(wave, *o.directions())),
    "mueller": Output(
        ("pattern.mueller",), lambda s, wave, o: s.mueller_matrix(wave, *o.directions()), "mueller"
    ),
    "amplitude": Output(
        ("pattern.amplitude",), lambda s, w, o: s.amplitude_matrix(w, *o.directions()), "mueller"
    ),
    "orientation_average": Output(
        ("orientation_average",), lambda s, _, o: s.orientation_average(), "orientation_average"
    ),
    "mean_core_absorption": Output(
        ("material.core", "orientation_average"), lambda s, _, o: s.core_absorption()
    ),
    "scattering_matrix": Output(
        ("scattering_angles",),
        lambda s, _, o: s.orientation_average().scattering_matrix(o.angles["scattering_angle"]),
    ),
    "aligned": Output(("aligned",), lambda s, average, o: average),
    "phase_matrix": Output(
        ("aligned.theta",),
        lambda s, average, o: average.phase_matrix(*o.directions("lab_")),
        seconds=_phase_seconds,
    ),
    "fields": Output(("fields",), lambda s, w, o: s.fields(w, o.field_points), "", _map_seconds),
    "surface_average": Output(
        ("surface_average",),
        lambda s, wave, o: s.surface_average(wave),
        seconds=lambda lengths, is_axial: 0.05 * lengths["incidence"],
        is_printed=True,
    ),
    "surface_fields": Output(
        ("surface_fields",),
        lambda s, wave, o: s.surface_fields(wave, *o.directions("surface_")),
        seconds=lambda lengths, is_axial: 0.013 * lengths["incidence"],
    ),
    "expansion_coefficients": Output(
        ("expansion_coefficients",),
        lambda s, _, o: s.orientation_average().expansion_coefficients(o.expansion_degree),
        is_printed=True,
    ),
    "t_matrix": Output(("t_matrix",), None, "t_matrix"),  # it has no fixed size, and travels apart
}
_ANGLES = {
    "theta": ("pattern.theta", "polar angle of scattering"),
    "phi": ("pattern.phi", "azimuth of scattering"),
    "scattering_angle": ("scattering_angles", "scattering angle"),
    "surface_theta": ("surface_fields.theta", "polar angle of a point on the surface"),
    "surface_phi": ("surface_fields.phi", "azimuth of a point on the surface"),
    "zenith": ("aligned.zenith", "angle of the light to the laboratory's z"),
    "lab_theta": ("aligned.theta", "polar angle of scattering in the laboratory"),
    "lab_phi": ("aligned.phi", "azimuth of scattering in the laboratory"),
}
"""For each dimension of angles, the spec's key and the long name."""


@dataclass(frozen=True, eq=False)
class Outputs:
    """What one sweep measures at each point.

    Attributes:
        names: Keys of `OUTPUTS`.
        angles: The values along each dimension of angles, in degrees.
        lengths: The length of each dimension of a point's results.
        field_points: Shape (n, 3), in units of c.
        has_errors: Points may be approximate, so the results' errors are stored too.
    """

    names: Collection[str]
    angles: dict[str, NDArray[np.float64]]
    lengths: dict[str, int]
    field_points: Any
    expansion_degree: int | None
    aligned: Alignments | None
    has_errors: bool

    @cached_property
    def variables(self) -> dict[str, list[str]]:
        """The quantities of each output."""
        return {
            output: [name for name, each in QUANTITIES.items() if each.output == output]
            for output in self.names
        }

    @cached_property
    def errors(self) -> dict[str, list[str]]:
        """The errors of each output that has any."""
        found = {key: [name for name in ERRORS if ERRORS[name] == key] for key in self.names}
        return {output: names for output, names in found.items() if names and self.has_errors}

    @property
    def results(self) -> tuple[str, ...]:
        """The names of all quantities, and then those of their errors."""
        return (*chain(*self.variables.values(), *self.errors.values()),)

    def directions(self, prefix: str = "") -> tuple[NDArray, NDArray]:
        """Return polar angles as a column, and their azimuths as a row."""
        return self.angles[f"{prefix}theta"][:, np.newaxis], self.angles[f"{prefix}phi"]

    def coordinates(self) -> dict[str, Coordinate]:
        """Return the coordinates of the dimensions that these outputs add."""
        found: dict[str, Coordinate] = {
            dim: ((dim,), angles, {"long_name": _ANGLES[dim][1], "units": "degree"})
            for dim, angles in self.angles.items()
        }
        if self.expansion_degree:
            degrees = np.arange(self.expansion_degree + 1)
            attrs = {"long_name": "degree", "units": "1"}
            found["expansion_degree"] = ("expansion_degree",), degrees, attrs
        return found | (self.aligned.coordinates() if self.aligned else {})

    def solver_options(self) -> dict[str, Any]:
        """Return the arguments that make `solve` hold these outputs to the tolerance."""
        wanted = filter(None, (OUTPUTS[name].converged_for for name in self.names))
        options: dict[str, Any] = {"outputs": tuple(dict.fromkeys(wanted))}
        if self.aligned:
            options["alignments"] = tuple(self.aligned.by_label.values())
            options["zeniths"] = tuple(self.angles["zenith"].tolist())
        return options

    def measure(self, solution: Solution, waves: Sequence[PlaneWave]) -> dict[str, Any]:
        """Return one point's values of each quantity of fixed size.

        Those of an approximate solution come with their errors.
        """
        values, twin = self._values(solution, waves, self.variables), solution.errors
        return values if twin is None else values | self._values(twin, waves, self.errors)

    def _values(
        self, solution: Solution, waves: Sequence[PlaneWave], variables: dict[str, list[str]]
    ) -> dict[str, Any]:
        cases: dict[tuple[str, ...], Sequence[Any]] = {("incidence",): waves}
        if self.aligned:
            alignments, zeniths = self.aligned.by_label.values(), self.angles["zenith"]
            cases["alignment",] = [solution.aligned(each, zeniths) for each in alignments]
        values = {}
        for output, names in variables.items():
            if measure := OUTPUTS[output].measure:
                along = cases.get(QUANTITIES[names[0]].dims[:1])
                results = [measure(solution, case, self) for case in along or [None]]
                is_bare = isinstance(results[0], float | np.ndarray)
                for name in names:
                    own = QUANTITIES[name].error_of or name
                    key = QUANTITIES[own].attribute or own
                    found = results if is_bare else [getattr(each, key) for each in results]
                    values[name] = found if along else found[0]
        return values


def requested_outputs(spec: Spec, waves: int, largest_size: float) -> Outputs:
    """Return the outputs that a spec asks for, given its waves and its largest size parameter."""
    degree = spec.expansion_coefficients
    return Outputs(
        _names(spec),
        {dim: distinct_values(_ANGLES[dim][0], given) for dim, given in _angles(spec).items()},
        _lengths(spec, waves),
        _field_points(spec.fields) if spec.fields else None,
        _whole_expansion(largest_size) if degree is True else degree or None,
        requested_alignments(spec.aligned) if spec.aligned else None,
        spec.allows_rays,
    )


def bytes_per_point(spec: Spec, waves: int) -> int:
    """Return the size of one point's results from the spec alone, T-matrix aside."""
    names, lengths = set(_names(spec)) - {"t_matrix"}, _lengths(spec, waves)
    held = [name for name, each in QUANTITIES.items() if each.output in names]
    held += [name for name, output in ERRORS.items() if spec.allows_rays and output in names]
    return sum(QUANTITIES[name].point_bytes(lengths) for name in held)


def _value(spec: Spec, key: str) -> Any:
    """Return the value of a key such as "pattern.theta", or None if it is not given or false."""
    value: Any = spec
    for part in key.split("."):
        value = getattr(value[0] if isinstance(value, list) else value, part, None)
    return None if value is False else value


def _names(spec: Spec) -> list[str]:
    return [n for n, each in OUTPUTS.items() if all(_value(spec, k) is not None for k in each.keys)]


def _angles(spec: Spec) -> dict[str, Any]:
    given = {dim: _value(spec, key) for dim, (key, _) in _ANGLES.items()}
    if given["lab_theta"] is not None:
        given["lab_phi"] = given["lab_phi"] or 0.0
    return {dim: values for dim, values in given.items() if values is not None}


def _lengths(spec: Spec, waves: int) -> dict[str, int]:
    """Count along each dimension, without making its values. A whole expansion counts as two."""
    lengths = {dim: len(labels) for dim, (labels, _) in FIXED_DIMENSIONS.items()}
    lengths |= {dim: size(values) for dim, values in _angles(spec).items()}
    lengths |= {"incidence": waves, "expansion_degree": spec.expansion_coefficients + 1}
    lengths["alignment"] = size(_value(spec, "aligned.tilt_std") or 0.0)
    return lengths | {"field_point": spec.fields.count() if spec.fields else 0}


def _whole_expansion(size: float) -> int:
    """Return twice a degree past which no multipole radiates: Wiscombe's, with a wider margin.

    The series of a very large particle would fill any disk, so the degree has a limit.
    It sets the shape of a store, so a sweep can be resumed only while this stays as it is.
    """
    return min(2 * math.ceil(size + 6 * float(cube_root(size)) + 3), MAX_WHOLE_EXPANSION)


def _field_points(fields: FieldPoints) -> NDArray[np.float64]:
    if fields.points:
        return np.array(fields.points)
    axes = (distinct_values(f"fields.{k}", v) for k, v in zip("xyz", fields.grid, strict=True))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
