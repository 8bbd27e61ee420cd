"""Every quantity that a sweep or a mixture can hold, declared once.

The schema, measuring, averaging, labels, plots and `ebcm solve` all read `QUANTITIES`.
`sweeps.grid.outputs` says how the solver gives each output, and what that costs.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

ERROR = "_error"
"""A quantity's name with this ending is the name of its estimated error."""
STOKES = ("stokes_out", "stokes_in")
FIXED_DIMENSIONS = {
    "component": (("x", "y", "z"), "Cartesian component"),
    "stokes_out": (("I", "Q", "U", "V"), "scattered Stokes parameter"),
    "stokes_in": (("I", "Q", "U", "V"), "incident Stokes parameter"),
    "coefficient": (("alpha1", "alpha2", "alpha3", "alpha4", "beta1", "beta2"), "coefficient"),
    "pol_out": (("parallel", "perpendicular"), "scattered component"),
    "pol_in": (("parallel", "perpendicular"), "incident component"),
}
"""The labels and the long name of each dimension that the spec does not choose."""
DIRECTIONAL = 5.0
"""The `ripple` of what is scattered in one direction, where rays also interfere."""
AREA, VOLUME, MASS = ("mean_area",), ("mean_volume",), ("mean_mass",)


@dataclass(frozen=True)
class Quantity:
    """What one variable means, where it comes from, and how it is averaged and shown.

    Attributes:
        symbol: In TeX. A word in square brackets is an upright subscript.
        units: "{length}" stands for the sweep's unit of length.
        dims: Its dimensions besides those of the point.
        flags: The meanings of the codes 0, 1, ..., for CF flags.
        output: The output that measures it. A sweep with that output stores it.
        error_output: The output that measures its error, if it is itself derived on opening.
        attribute: Its name in the solver's result, if that differs from its own.
        efficiency: For a cross section or an opacity, the efficiency that it follows from.
        error_of: For an estimated error, the quantity that it is the error of.
        per: The factors of its denominator, which weight its mean in a mixture. With no factors it
            is a mean per particle, and with None it has no mean.
        divisor: A function of its own values, by which that weight is divided.
        process: "extinction", "scattering" or "absorption", if it measures one of them.
        ripple: How strongly it oscillates with the particle's size, relative to extinction.
        ripple_ends: Its ripple fades as its value nears this one, which it cannot exceed.
        error_floor: Its error is judged against its value, or against this if that is larger.
        is_main: Its error counts towards a mixture's `quadrature_error`.
        axis: The label of an axis, where the symbol alone would not do.
        panel: The kind of `ebcm plot` that shows it, and its place among the panels.
        needs_loss: It says nothing new of a lossless particle, so plots then leave it out.
    """

    long_name: str
    symbol: str = ""
    units: str = "1"
    dims: tuple[str, ...] = ()
    dtype: str = "<f8"
    flags: tuple[str, ...] = ()
    output: str = ""
    error_output: str = ""
    attribute: str = ""
    efficiency: str = ""
    error_of: str = ""
    per: tuple[str, ...] | None = None
    divisor: Callable[[Any], Any] | None = None
    process: str = ""
    ripple: float = DIRECTIONAL
    ripple_ends: float = math.inf
    error_floor: float = 0.0
    is_main: bool = False
    axis: str = ""
    panel: tuple[str, int] = ("", 0)
    needs_loss: bool = False

    @property
    def fill(self) -> Any:
        """What a cell holds while it has no value."""
        if self.dtype == "str":
            return ""
        return {"f": math.nan, "c": complex(math.nan, math.nan), "i": 0}[self.dtype[1]]

    def attrs(self, length_unit: str | None = None) -> dict[str, Any]:
        """Return its attributes in a dataset whose lengths are in this unit, or have none."""
        is_unitless = "{length}" in self.units and length_unit in (None, "1")
        units = "1" if is_unitless else self.units.format(length=length_unit)
        codes = {"flag_values": [*range(len(self.flags))], "flag_meanings": " ".join(self.flags)}
        return {"long_name": self.long_name, "units": units} | (codes if self.flags else {})

    def point_bytes(self, sizes: Mapping[str, int]) -> int:
        """Return the bytes that it takes at one point, given its dimensions' lengths. Text is 0."""
        item = 0 if self.dtype == "str" else np.dtype(self.dtype).itemsize
        return item * math.prod(sizes[dim] for dim in self.dims)


QUANTITIES: dict[str, Quantity] = {}
"""By name, in the order of a table's columns."""


def quantity_of(name: object) -> Quantity:
    """Return the declaration of a variable.

    A variable that a user has added has none. The manual lets the field's letters declare it as an
    efficiency, a cross section or an opacity. Any other has no mean.
    """
    if declared := QUANTITIES.get(text := str(name)):
        return declared
    per = {"Q": AREA, "C": (), "kappa": MASS}.get(text.partition("_")[0]) if "_" in text else None
    if text.endswith(ERROR):
        own = text.removesuffix(ERROR)
        return Quantity(f"estimated error of the {own}", error_of=own, per=per)
    return Quantity(text, per=per)


def _declare(name: str, /, *texts: Any, **fields: Any) -> None:
    """Declare a quantity, and the estimated error that it has by rays or in a mixture."""
    own = QUANTITIES[name] = Quantity(*texts, **fields)
    described = f"estimated error of the {own.long_name}", own.symbol, own.units.rstrip("Z")
    QUANTITIES[name + ERROR] = Quantity(*described, dims=own.dims, error_of=name, per=own.per)


def _scaled(kind: str, letter: str, units: str, per: tuple[str, ...], *efficiencies: str) -> None:
    """Declare efficiencies times an area, under their names with another letter for Q."""
    for name in efficiencies:
        own = QUANTITIES[name]
        fields = vars(own) | {"efficiency": name, "output": "", "is_main": False, "panel": ("", 0)}
        fields |= {"long_name": own.long_name.replace("efficiency", kind), "per": per}
        fields |= {"symbol": own.symbol.replace("Q", letter), "units": units}
        _declare(name.replace("Q", letter.lstrip("\\")), **fields)


def _in_random_orientation(*efficiencies: str, output: str) -> None:
    """Declare the orientation averages of one wave's efficiencies."""
    for name in efficiencies:
        own = QUANTITIES[name]
        fields = vars(own) | {"dims": (), "output": output, "attribute": name}
        fields |= {"long_name": f"orientation-averaged {own.long_name}"}
        fields["panel"] = "average" if name != "Q_b" else "", own.panel[1]
        _declare(f"{name}_avg", **fields | {"symbol": rf"\langle {own.symbol}\rangle"})


_cross_sections = partial(_scaled, "cross section", "C", "{length}^2", ())
_opacities = partial(_scaled, "opacity", r"\kappa", "cm^2/g", MASS)

# Fields that several declarations share.
_EXTINCTION: dict[str, Any] = {"process": "extinction", "ripple": 1.0}
_SCATTERING = _EXTINCTION | {"process": "scattering", "needs_loss": True}
_ABSORPTION = _SCATTERING | {"process": "absorption", "ripple": 2.5}
_WAVE, _VIEW = ("incidence",), ("alignment", "zenith")
_PATTERN, _SURFACE = (*_WAVE, "theta", "phi"), (*_WAVE, "surface_theta", "surface_phi", "component")

# One incident wave.
_wave = partial(_declare, dims=_WAVE, per=AREA, output="efficiencies", process="scattering")
_main = partial(_wave, is_main=True)
_main("Q_ext", "extinction efficiency", "Q[ext]", panel=("spectra", 1), **_EXTINCTION)
_main("Q_sca", "scattering efficiency", "Q[sca]", panel=("spectra", 2), **_SCATTERING)
_main("Q_abs", "absorption efficiency", "Q[abs]", panel=("spectra", 3), **_ABSORPTION)
_wave("Q_f", "forward-scattering efficiency", "Q[f]")
_main("Q_b", "backscattering efficiency", "Q[b]", panel=("spectra", 5))
_cross_sections("Q_ext", "Q_sca", "Q_abs", "Q_b")
_core = partial(_wave, output="core_absorption", panel=("spectra", 4), **_ABSORPTION)
_core("Q_abs_core", "absorption efficiency of the core", "Q[abs,core]")
_cross_sections("Q_abs_core")
_wave("Q_D", "differential scattering efficiency", "Q[D]", dims=_PATTERN, output="pattern")
_wave("mueller", "Mueller matrix", dims=(*_PATTERN, *STOKES), output="mueller", per=())
_jones = partial(_declare, dims=(*_PATTERN, "pol_out", "pol_in"), dtype="<c16")
_jones("amplitude", "amplitude matrix", output="amplitude")

# Random orientation.
_in_random_orientation("Q_ext", "Q_sca", "Q_abs", "Q_b", output="orientation_average")
_cross_sections("Q_ext_avg", "Q_sca_avg", "Q_abs_avg", "Q_b_avg")
_in_random_orientation("Q_abs_core", output="mean_core_absorption")
_cross_sections("Q_abs_core_avg")
_random = partial(_declare, output="orientation_average", process="scattering", error_floor=1.0)
_per_sca, _per_ext, _per_back = (
    partial(_random, per=(*AREA, name)) for name in ("Q_sca_avg", "Q_ext_avg", "Q_b_avg")
)
_per_sca(
    "g", "asymmetry parameter", "g", ripple=1.0, axis="Asymmetry parameter", panel=("average", 6)
)
_albedo = partial(_per_ext, axis="Single-scattering albedo", panel=("average", 5), **_SCATTERING)
_albedo("albedo", "single-scattering albedo", ripple=2.5, ripple_ends=1.0, error_floor=0.0)
_per_back(
    "linear_depolarization",
    "linear depolarisation ratio at backscatter",
    divisor=lambda ratio: 1 + ratio,  # which leaves the co-polarised part
    axis="Linear depolarisation ratio",
    panel=("average", 7),
)
_lidar = partial(_per_back, output="", error_output="orientation_average", process="extinction")
_lidar("lidar_ratio", "lidar ratio", "S", "sr", axis="Lidar ratio $S$")
_matrix = partial(_per_sca, dims=("scattering_angle", *STOKES), output="scattering_matrix")
_matrix("scattering_matrix", "orientation-averaged scattering matrix")
_series = partial(_per_sca, dims=("coefficient", "expansion_degree"))
_series(
    "expansion_coefficients",
    "expansion coefficients of the scattering matrix",
    output="expansion_coefficients",
)

# Aligned particles.
_aligned = partial(_wave, dims=(*_VIEW, *STOKES), output="aligned")
_aligned("extinction_matrix", "extinction matrix of aligned particles", is_main=True, **_EXTINCTION)
_vector = partial(_aligned, dims=(*_VIEW, "stokes_in"), **_ABSORPTION)
_vector("absorption_vector", "absorption of aligned particles")
_aligned("backscatter_matrix", "backscatter matrix of aligned particles", is_main=True)
_phase = partial(_aligned, dims=(*_VIEW, "lab_theta", "lab_phi", *STOKES), output="phase_matrix")
_phase("phase_matrix", "phase matrix of aligned particles")

# Near fields and the T-matrix, which have no mean.
_field = partial(_declare, dims=(*_WAVE, "field_point", "component"), dtype="<c16", output="fields")
_field("E", "total electric field over the incident amplitude")
_field("H", "total magnetic field times the medium's impedance, over the incident amplitude")
_surface_mean = partial(_declare, dims=_WAVE, output="surface_average", panel=("surface", 0))
for _key, _text, _tex in (
    ("E2", "surface mean of |E|^2", r"\langle|\mathbf{E}|^2\rangle/E_0^2"),
    ("E4", "surface mean of |E|^4", r"\langle|\mathbf{E}|^4\rangle/E_0^4"),
    ("E2_max", "largest |E|^2 on the surface", r"\max|\mathbf{E}|^2/E_0^2"),
):
    _surface_mean(f"surface_{_key}", _text, _tex, attribute=_key, axis=f"${_tex}$ on the surface")
_surface_field = partial(_field, dims=_SURFACE, output="surface_fields")
_surface_field("surface_E", "E just outside the surface", attribute="E")
_surface_field(
    "surface_H", "H times the medium's impedance, just outside the surface", attribute="H"
)
_declare("t_matrix", "T-matrix", dims=("mode_out", "mode_in"), dtype="<c16", output="t_matrix")

# What `polarization` and `opacities` add.
_grain = partial(_declare, dims=_VIEW, per=AREA, process="extinction", panel=("aligned", 0))
_grain("Q_ext_aligned", "extinction efficiency of aligned grains", "Q[ext,aligned]", **_EXTINCTION)
_grain("Q_pol", "polarised extinction efficiency", "Q[pol]")
_grain("Q_cpol", "birefringence efficiency", "Q[cpol]")
_grain("Q_abs_aligned", "absorption efficiency of aligned grains", "Q[abs,aligned]", **_ABSORPTION)
_grain("Q_abs_pol", "polarised absorption efficiency", "Q[abs,pol]", **_ABSORPTION)
_starlight = partial(_declare, dims=_VIEW, per=(*AREA, "Q_ext_aligned"), process="extinction")
_starlight("extinction_polarization", "Q/I of starlight per optical depth", r"p[ext]/\tau")
_emission = partial(_declare, dims=_VIEW, per=(*AREA, "Q_abs_aligned"), process="absorption")
_emission("emission_polarization", "Q/I of thin thermal emission", "p[em]")
_opacities("Q_ext", "Q_sca", "Q_abs", "Q_abs_core", "Q_ext_avg", "Q_sca_avg", "Q_abs_avg")
_opacities("Q_abs_core_avg", "Q_ext_aligned", "Q_pol", "Q_cpol", "Q_abs_aligned", "Q_abs_pol")

# What `radar` gives.
_declare("Zh", "horizontal reflectivity factor", "Z[h]", "dBZ")
_declare("Zv", "vertical reflectivity factor", "Z[v]", "dBZ")
_declare("Zdr", "differential reflectivity", "Z[dr]", "dB")
_declare("LDR", "linear depolarisation ratio", r"\mathrm{LDR}", "dB")
_declare("rho_hv", "co-polar correlation coefficient", r"\rho[hv]")
_declare("delta_hv", "backscatter differential phase", r"\delta[hv]", "degree")
_declare("Ah", "horizontal specific attenuation", "A[h]", "dB/km")
_declare("Av", "vertical specific attenuation", "A[v]", "dB/km")
_declare("Adp", "specific differential attenuation", "A[dp]", "dB/km")
_declare("Kdp", "specific differential phase", "K[dp]", "degree/km")

# The measures of a mixture's particles.
_measure = partial(_declare, per=(), ripple=0.0)
_measure("mean_area", "mean area that efficiencies are over", units="{length}^2")
_measure("mean_volume", "mean volume of a particle", units="{length}^3")
_measure("mean_mass", "mean mass of a particle", units="g")
_per_volume = partial(_measure, per=VOLUME)
_per_volume("effective_radius", "effective equal-volume radius", "r[eff]", "{length}", divisor=abs)
_per_volume("core_fraction", "core's share of the volume")
