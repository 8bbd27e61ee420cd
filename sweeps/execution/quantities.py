"""From the outputs that a spec asks for to the store's variables and their values."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from storage.store.schema import SURFACE_AVERAGES

if TYPE_CHECKING:
    from ebcm_core import PlaneWave, Solution
    from sweeps.grid import Outputs
    from sweeps.grid.alignments import Alignments

_EFFICIENCIES = ("Q_ext", "Q_sca", "Q_abs", "Q_f", "Q_b")
ALIGNED = ("extinction_matrix", "absorption_vector", "backscatter_matrix")
_AS_TUPLE = attrgetter(*_EFFICIENCIES)
# The store's name of each orientation average, and the solver's.
_AVERAGES = {f"{name}_avg": name for name in ("Q_ext", "Q_sca", "Q_abs", "Q_b")} | {
    name: name for name in ("g", "albedo", "linear_depolarization")
}


def variable_names(outputs: Outputs) -> tuple[str, ...]:
    """Return the variables that hold these outputs."""
    wanted = {
        _EFFICIENCIES: True,
        ("Q_abs_core",): outputs.core,
        ("Q_D",): outputs.pattern_theta is not None,
        ("mueller",): outputs.mueller,
        ("amplitude",): outputs.amplitude,
        tuple(_AVERAGES): outputs.orientation_average,
        ("Q_abs_core_avg",): outputs.core and outputs.orientation_average,
        ("scattering_matrix",): outputs.scattering_angles is not None,
        ("expansion_coefficients",): outputs.expansion_degree is not None,
        ALIGNED: outputs.aligned is not None,
        ("phase_matrix",): outputs.aligned is not None and outputs.aligned.theta is not None,
        ("E", "H"): outputs.field_points is not None,
        SURFACE_AVERAGES: outputs.surface_average,
        ("surface_E", "surface_H"): outputs.surface_theta is not None,
        ("t_matrix",): outputs.t_matrix,
    }
    return tuple(name for names, is_wanted in wanted.items() if is_wanted for name in names)


def solver_options(outputs: Outputs) -> dict[str, Any]:
    """Return the arguments that make `solve` hold these outputs to the tolerance."""
    wanted = {
        "mueller": outputs.mueller or outputs.amplitude,
        "orientation_average": outputs.orientation_average,
        "t_matrix": outputs.t_matrix,
    }
    options: dict[str, Any] = {"outputs": tuple(name for name in wanted if wanted[name])}
    if aligned := outputs.aligned:
        options["alignments"] = tuple(aligned.by_label.values())
        options["zeniths"] = tuple(aligned.zenith.tolist())
    return options


def measure(solution: Solution, waves: Sequence[PlaneWave], outputs: Outputs) -> dict[str, Any]:
    """Return one point's values of each variable of fixed size."""
    by_wave = map(_AS_TUPLE, map(solution.efficiencies, waves))
    values: dict[str, Any] = dict(zip(_EFFICIENCIES, zip(*by_wave, strict=True), strict=True))
    if outputs.core:
        values["Q_abs_core"] = [solution.core_absorption(wave) for wave in waves]
    if outputs.pattern_theta is not None and outputs.pattern_phi is not None:
        angles = outputs.pattern_theta[:, np.newaxis], outputs.pattern_phi
        values["Q_D"] = [solution.Q_D(wave, *angles) for wave in waves]
        if outputs.mueller:
            values["mueller"] = [solution.mueller_matrix(wave, *angles) for wave in waves]
        if outputs.amplitude:
            values["amplitude"] = [solution.amplitude_matrix(wave, *angles) for wave in waves]
    if outputs.orientation_average:
        average = solution.orientation_average()
        values |= {name: getattr(average, source) for name, source in _AVERAGES.items()}
        if outputs.core:
            values["Q_abs_core_avg"] = solution.core_absorption()
        if outputs.scattering_angles is not None:
            values["scattering_matrix"] = average.scattering_matrix(outputs.scattering_angles)
        if outputs.expansion_degree:
            values["expansion_coefficients"] = average.expansion_coefficients(
                outputs.expansion_degree
            )
    if outputs.aligned:
        values |= measure_aligned(solution, outputs.aligned)
    if outputs.field_points is not None:
        fields = [solution.fields(wave, outputs.field_points) for wave in waves]
        values |= {"E": [each.E for each in fields], "H": [each.H for each in fields]}
    if outputs.surface_average:
        means = map(attrgetter("E2", "E4", "E2_max"), map(solution.surface_average, waves))
        values |= dict(zip(SURFACE_AVERAGES, zip(*means, strict=True), strict=True))
    if outputs.surface_theta is not None and outputs.surface_phi is not None:
        angles = outputs.surface_theta[:, np.newaxis], outputs.surface_phi
        fields = [solution.surface_fields(wave, *angles) for wave in waves]
        values |= {"surface_E": [f.E for f in fields], "surface_H": [f.H for f in fields]}
    return values


def measure_aligned(solution: Solution, wanted: Alignments) -> dict[str, Any]:
    """Return the variables of aligned particles, each as a list over the alignments."""
    averages = [solution.aligned(each, zenith=wanted.zenith) for each in wanted.by_label.values()]
    values = {name: [getattr(average, name) for average in averages] for name in ALIGNED}
    if wanted.theta is not None and wanted.phi is not None:
        angles = wanted.theta[:, np.newaxis], wanted.phi
        values["phase_matrix"] = [average.phase_matrix(*angles) for average in averages]
    return values
