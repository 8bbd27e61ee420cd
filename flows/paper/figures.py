"""The paper's figures, drawn from stores under the paper's numbers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from ebcm_core import CANONICAL_WAVES
from storage.analysis.plots import labels, style

# The colours and dashes that the paper's captions give to k0c = 1, 3 and 5.
_SIZES = {1: ("#D62728", ":"), 3: ("#1F5FD0", "--"), 5: ("#7B2D9B", "-")}
_WAVES: dict[str, dict[str, Any]] = {
    label: {"color": colour, "linestyle": dash}
    for label, colour, dash in zip(CANONICAL_WAVES, style.COLOURS, ("-", "--") * 3, strict=False)
}
_ALL = list(CANONICAL_WAVES)
_AXIAL, _BROADSIDE = _ALL[:2], _ALL[2:]

# Number: geometry, material, variables, waves.
_SPECTRA = {
    4: ("ellipsoid", "biaxial", ["Q_sca", "Q_abs"], _ALL),
    5: ("ellipsoid", "isotropic", ["Q_sca", "Q_abs"], _ALL),
    6: ("ellipsoid", "biaxial", ["Q_f"], _ALL),
    7: ("ellipsoid", "biaxial", ["Q_b"], _BROADSIDE),
    8: ("ellipsoid", "biaxial", ["Q_b"], _AXIAL),
    9: ("spheroid", "biaxial", ["Q_b"], _AXIAL),
    10: ("ellipsoid", "uniaxial", ["Q_b"], _AXIAL),
    11: ("spheroid", "uniaxial", ["Q_b"], _AXIAL),
}
_NOTES = {7: r"Backscatter is along $-\hat{k}$; the paper's formula gives forward scatter here."}


def draw_figures(stores: Mapping[str, xr.Dataset]) -> Iterator[tuple[int, Figure]]:
    """Yield each figure with its number, given the stores by the names of their specs."""
    for number, store, wave in (
        (1, "patterns_biaxial", "kz_ex"),
        (2, "patterns_biaxial", "kz_ey"),
        (3, "patterns_uniaxial", "kz_ex"),
    ):
        ds = stores[store].sel(incidence=wave).squeeze()
        yield number, _titled(_patterns(ds), number, ds)
    for number, (geometry, material, variables, waves) in _SPECTRA.items():
        store = "backscatter" if waves == _AXIAL else "efficiencies"
        ds = stores[store].sel(geometry=geometry, material=material)
        yield number, _titled(_spectra(ds, variables, waves), number, ds)


def _patterns(ds: xr.Dataset) -> Figure:
    figure, axes = style.panels(1, 2)
    wave = labels.wave_label(ds["incidence"].item())
    of_revolution = ds["a_over_c"] == ds["b_over_c"] and ds["alpha_x"] == ds["alpha_y"]
    floor = 10.0 ** math.floor(math.log10(min(1e-4, float(ds["Q_D"].min()))))
    for letter, phi, ax in zip("ab", (0, 90), axes, strict=True):
        for k0c, (colour, dash) in _SIZES.items():
            pattern = ds["Q_D"].sel(k0c=k0c, phi=phi)
            ax.semilogy(ds["theta"], pattern, dash, color=colour, label=f"$k_0c={k0c}$")
        title = rf"({letter}) {wave}, $\phi={phi}^\circ$"
        if of_revolution:
            title += rf"  or  $\hat{{e}}=\hat{{y}}$, $\phi={90 - phi}^\circ$"
        ax.set(xlim=(0, 180), xticks=range(0, 181, 30), ylim=(floor, 1e2))
        ax.set(xlabel=labels.axis_label(ds["theta"]), ylabel=labels.axis_label(ds["Q_D"]))
        style.finish(ax, title)
    figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=3, frameon=False)
    figure.set_figheight(4.0)
    return figure


def _spectra(ds: xr.Dataset, variables: Sequence[str], waves: Sequence[str]) -> Figure:
    figure, axes = style.panels(1, len(variables))
    for letter, variable, ax in zip("ab", variables, axes, strict=False):
        for wave in waves:
            curve = ds[variable].sel(incidence=wave)
            ax.plot(ds["k0c"], curve, label=labels.wave_label(wave), **_WAVES[wave])
        ax.set(xlim=(0, 3), ylim=(0, None), xlabel="$k_0c$", ylabel=labels.axis_label(ds[variable]))
        style.finish(ax, f"({letter})" if len(variables) > 1 else "")
    axes[0].legend(frameon=False, fontsize="small")
    return figure


def _titled(figure: Figure, number: int, ds: xr.Dataset) -> Figure:
    names = ("eps_r", "mu_r", "alpha_x", "alpha_y", "a_over_c", "b_over_c")
    values = ", ".join(labels.value_label(ds[name]) for name in names)
    heading = f"Figure {number}. {ds['material'].item().capitalize()} {ds['geometry'].item()}"
    figure.suptitle(f"{heading}\n{values}", fontsize="medium")
    if number in _NOTES:
        figure.supxlabel(_NOTES[number], fontsize="small")
    return figure
