"""The radial functions in a sphere's regions, and what a core does to the series: Eq. (11.6).

Arrays end in the axes (kind, radius, degree), or in the last two of those.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.methods.mie import series

Layers = tuple[tuple[float, complex, complex], ...]
"""The (radius over c, ε, μ) of a sphere, and then of its core if it has one."""

_NEAR_ORIGIN = 1e-30


class Precision(NamedTuple):
    """A type of real numbers, its unit of round-off, and the functions of `series` for it."""

    real: Callable[[Any], Any]
    unit: float
    series: Callable[..., tuple[NDArray, series.Summary]]
    regular_ratios: Callable[..., NDArray]
    upward_ratios: Callable[..., NDArray]


DOUBLE = Precision(np.float64, 2.0**-53, series.series, series.regular_ratios, series.upward_ratios)
EXTENDED = Precision(
    np.longdouble,
    float(np.finfo(np.longdouble).eps / 2),
    series.extended_series,
    series.extended_regular_ratios,
    series.extended_upward_ratios,
)
"""It runs as Python, which is far slower, and on some processors it is no finer than `DOUBLE`."""


class Passage(NamedTuple):
    """A radial function u on its way from an inner radius to an outer one, in one medium.

    Attributes:
        regular: The ratio of the regular function at the outer radius.
        shift: The ratio of u there, less `regular`.
        share: u at the inner radius over u at the outer one.
    """

    regular: NDArray
    shift: NDArray
    share: NDArray


class Regions:
    """A sphere's media and radii in one precision, for the degrees from 1 to `order`.

    Args:
        nudge: The units of round-off by which the size is moved, for a check.
    """

    def __init__(
        self,
        x: float,
        layers: Layers,
        order: int,
        precision: Precision = DOUBLE,
        nudge: int = 0,
    ) -> None:
        one = precision.real(1)
        self.order, self.precision = order, precision
        self.x = x * one * (one + nudge * one * precision.unit)
        self._radii = [radius * one for radius, _, _ in layers]
        self._media = [(one * np.array(medium))[:, None, None] for _, *medium in layers]
        self._n = np.arange(1, order + 1) * one
        self._core = None
        if len(layers) > 1:
            shell, core = self._media
            self._in_core = self._regular(1, self._radii[1:])
            self._on_core = ((self._n + 1) * (core - shell) + shell * self._in_core) / core
            self._core = self._passage(0, self._radii[1:], [one], self._on_core)

    def series(self, tail: float = 0.0, floor: float = 1.0) -> tuple[NDArray, series.Summary]:
        """Return what `series.series` does."""
        eps, mu = self._media[0].ravel()
        core = self._core_terms() if self._core else None
        return self.precision.series(self.x, eps, mu, core, self.order, tail, floor)

    def core_absorption(self) -> float:
        """Return the part of Q_abs that the core takes: Eq. (11.4) on its own surface."""
        assert self._core is not None
        inverse = 1 / self._media[1]
        inflow = (self._in_core * inverse).imag - (self._n + 1) * inverse.imag
        power = (2 * self._n + 1) * inflow * np.abs(self._surface() * self._core.share) ** 2
        return float(2 * power.sum() / (self.x**3 * self._radii[1]))

    def inside(self, radii: NDArray, layer: int) -> NDArray:
        """Return u, u′/ε and u/ε over k₀r at radii in one layer, shape (3, kind, radius, degree).

        For the magnetic kind, μ stands for ε.
        """
        radii = np.maximum(radii, _NEAR_ORIGIN * self._radii[layer]).astype(self._n.dtype)
        u, ratio = self._surface(), self._regular(layer, radii)
        if self._core and layer:
            u = u * self._core.share
        elif self._core:
            ratio = ratio + self._passage(0, self._radii[1:], radii, self._on_core).shift
        u = u * self._passage(layer, radii, [self._radii[layer]], ratio).share
        return self._factors(u, ratio, self._media[layer], self.x * radii[:, None])

    def outside(self, coefficients: NDArray, sizes: NDArray) -> NDArray:
        """Return the same for the wave that aₙ and bₙ scatter, at the distances k₀r = `sizes`."""
        sizes = sizes.astype(self._n.dtype)
        xi, ratio = self._outgoing(sizes)
        return self._factors(-coefficients[:, None] * xi, ratio, 1, sizes[:, None])

    def on_surface(self) -> tuple[NDArray, NDArray]:
        """Return u on the surface, shape (kind, degree), and the regular ratios just inside it."""
        return self._surface()[:, 0].astype(complex), self._regular(0, [1])[0].astype(complex)

    def _factors(self, u: NDArray, ratio: NDArray, medium: Any, size: NDArray) -> NDArray:
        scaled = u / (medium * size**2)
        return np.array([u / size, (self._n + 1 - ratio) * scaled, scaled], complex)

    def _surface(self) -> NDArray:
        """Return u on the surface, for the incident function ψₙ: Eq. (11.2)."""
        ratio = self._core.regular + self._core.shift if self._core else self._regular(0, [1])
        medium, (xi, outgoing) = self._media[0], self._outgoing(np.array([self.x]))
        return -1j * self.x / (xi * (((self._n + 1) * (1 - medium) - ratio) / medium + outgoing))

    def _outgoing(self, sizes: NDArray) -> tuple[NDArray, NDArray]:
        """Return ξₙ in the vacuum, and its ratios."""
        first, ratios = self._second(sizes**2 + 0j, is_outgoing=True)
        steps = np.column_stack([-1j * np.exp(1j * sizes) * first, ratios[:, :-1]])
        return np.cumprod(steps / sizes[:, None], axis=1), ratios

    def _squares(self, layer: int, radii: Any) -> NDArray:
        eps, mu = self._media[layer].ravel()
        sizes = self.x * np.asarray(radii)
        return eps * mu * sizes * sizes

    def _regular(self, layer: int, radii: Any) -> NDArray:
        ratios = self.precision.regular_ratios
        return np.array([ratios(square, self.order) for square in self._squares(layer, radii)])

    def _second(self, squares: NDArray, is_outgoing: bool) -> tuple[NDArray, NDArray]:
        """Return iz·ξ₁·exp(−iz) or else −z·χ₁, and the ratios of that function."""
        z = _root(squares)
        zeroth = 1 if is_outgoing else np.cos(z)
        first = 1 - 1j * z if is_outgoing else zeroth + z * np.sin(z)
        starts = zip(squares, first, 3 * first - squares * zeroth, strict=True)
        ratios = self.precision.upward_ratios
        return first, np.array([ratios(square, self.order, *two) for square, *two in starts])

    def _passage(self, layer: int, inner: Any, outer: Any, ratio: NDArray) -> Passage:
        """Carry the function that has `ratio` at the inner radii out to the outer ones."""
        squares = self._squares(layer, inner), self._squares(layer, outer)
        z1, z2 = map(_root, squares)
        # χ keeps the digits of a faint loss, but cannot be told from ψ once the loss is strong.
        is_outgoing = bool(z2.imag.max() > 1)
        (first1, t1), (first2, t2) = (self._second(one, is_outgoing) for one in squares)
        s1, s2 = self._regular(layer, inner), self._regular(layer, outer)
        first = first2 / first1 * (np.exp(1j * (z2 - z1)) if is_outgoing else 1)
        thinning = (np.asarray(inner) / np.asarray(outer))[:, None]
        growth = np.cumprod(thinning * np.column_stack([first, t2[:, :-1] / t1[:, :-1]]), axis=1)
        carried = growth * thinning * (s2 - t2)
        mixed = growth * carried / (s1 - t1) * (s1 - ratio)
        whole = ratio - t1 + mixed
        return Passage(s2, mixed * (t2 - s2) / whole, carried / whole)

    def _core_terms(self) -> NDArray:
        """Return the argument `core` of `series.series`. Its round-off follows Eq. (11.8)."""
        assert self._core is not None
        (regular, shift, share), (shell, core), n = self._core, self._media, self._n
        radius = self._radii[1]
        outer, inner, in_core = (self._squares(*at) for at in ((0, 1), (0, radius), (1, radius)))
        moved = series.sensitivity(self._on_core, inner, n) + (n + 1) * abs(shell / core - 1)
        moved += abs(shell / core) * series.sensitivity(self._in_core, in_core, n)
        moved = moved * abs(share) ** 2 / radius + 2 * abs(shift)
        if series.contrast(self.x, *shell.ravel()) < 1:
            reach = self.x + abs(regular + shift)
            moved += np.minimum(abs(shift), reach) * (self.x + abs(regular))
        # An imaginary part has round-off in proportion to the loss that causes it.
        in_shell = _loss(shell, outer) * (moved + series.sensitivity(regular + shift, outer, n))
        return np.array([shift, moved, in_shell + _loss(core, in_core) * moved])[:, :, 0].copy()


def _root(squares: NDArray) -> NDArray:
    """Return the square roots whose imaginary parts are not negative."""
    z = np.sqrt(squares)
    return np.where(z.imag < 0, -z, z)


def _loss(medium: NDArray, square: Any) -> float:
    return min(1, abs(medium.imag / medium).max() * (1 + abs(square) ** 0.5))
