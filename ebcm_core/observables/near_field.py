"""E and H at points and on the surface, from one system: Eqs. (6.1) and (6.2)."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames
from ebcm_core.basis.wavefunctions import superpose
from ebcm_core.methods.interface import Problem, System
from ebcm_core.methods.surface import currents
from ebcm_core.methods.surface.fields import Source
from ebcm_core.methods.surface.medium import VACUUM
from ebcm_core.numerics.bessel import decay
from ebcm_core.numerics.quadrature import graded_grid, graded_rule
from ebcm_core.observables.far_field import illumination
from ebcm_core.particle import encloses
from ebcm_core.waves import PlaneWave

_CLEARANCE = 2.0
"""Beyond this times the distance of the foci, the multipoles always serve."""
_LARGEST_DECAY = 600.0
"""No multipole is used that is exp(this) times weaker than the dipole, since it could overflow."""
_CANDIDATES = 24
"""The highest local maxima among a rule's nodes that are followed to their peaks."""
_ZOOM = 0.4
"""The factor by which the stencil round each of those shrinks in a step."""


@dataclass(frozen=True, eq=False)
class Fields:
    """The total field for an incident wave of unit amplitude, each of shape (..., 3).

    Attributes:
        E: The electric field, on the ellipsoid's axes.
        H: The magnetic field times η₀, so that it has the units of E.
    """

    E: Complex
    H: Complex


@dataclass(frozen=True)
class SurfaceAverage:
    """The field just outside the surface, for an incident wave of unit amplitude.

    Attributes:
        E2, E4: The means of |E|² and |E|⁴, weighted by area.
        E2_max: The largest |E|².
    """

    E2: float
    E4: float
    E2_max: float


class NearField:
    """The total field of one wave. Fields are E and then η₀H, shape (6, n).

    Args:
        digits: The accuracy that its own quadratures aim at.
    """

    def __init__(self, problem: Problem, system: System, wave: PlaneWave, digits: float) -> None:
        self._problem, self._system, self._wave, self._digits = problem, system, wave, digits
        self._semi_axes, self._k0c = problem.ellipsoid.semi_axes, problem.k0c
        self._axes = np.array(self._semi_axes)[:, None]
        self._incident = illumination((wave,), system.n_max).incident[0]

    def at(self, points: Real) -> Complex:
        """Return the field at points of shape (3, n)."""
        if self._problem.invisible:
            return self._plane_wave(points).reshape(6, -1)
        inside = encloses(self._semi_axes, points)
        clear = ~inside & (np.linalg.norm(points, axis=0) > self._clearance())
        close = ~inside & ~clear
        out = np.empty((2, *points.shape), complex)
        with np.errstate(all="ignore"):
            if inside.any():
                out[..., inside] = self._system.field_inside(self._incident, points[:, inside])
            if close.any():
                source = Source(self._currents, self._semi_axes, VACUUM, self._k0c, self._digits)
                out[..., close] = source.outside(points[:, close])
            if clear.any():
                fields = superpose(self._multipoles, self._k0c, points[:, clear], True)
                out[..., clear] = fields * np.array([1, -1j])[:, None, None]
        out[..., ~inside] += self._plane_wave(points[:, ~inside])
        return out.reshape(6, -1)

    def on_surface(self, rays: Real) -> Complex:
        """Return the field just outside the surface, in directions from the centre."""
        return self._on_sphere(rays / self._axes)

    def surface_means(self) -> Real:
        """Return the three numbers of a `SurfaceAverage`."""
        grid = graded_grid(self._semi_axes, 2 * self._system.order + 2, 0, 1.5 * self._digits, 4)
        upper, weights = graded_rule(grid)
        nodes = np.concatenate([upper, -upper], axis=1)
        area = np.tile(weights, 2) * np.linalg.norm(nodes / self._axes, axis=0)
        values = self._intensity(nodes)
        octants = 8, grid.n_theta, grid.n_phi
        peak = self._peak(nodes.reshape(3, *octants), values.reshape(octants))
        return np.array([area @ values / area.sum(), area @ values**2 / area.sum(), peak])

    def _peak(self, nodes: Real, values: Real) -> float:
        """Close in on the local maxima of an intensity that is known on each octant's grid."""
        if not np.isfinite(values).all():
            return math.nan
        padded = np.pad(values, ((0, 0), (1, 1), (1, 1)), mode="edge")
        around = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), (1, 2)).max(axis=(3, 4))
        tops = np.flatnonzero(values == around)
        tops = tops[np.argsort(values.flat[tops])[-_CANDIDATES:]]
        gaps = np.linalg.norm(np.gradient(nodes, axis=(2, 3)), axis=1).max(axis=0)
        best, step = nodes.reshape(3, -1)[:, tops], gaps.flat[tops] / 2
        stencil = np.mgrid[-2:3, -2:3].reshape(2, -1)
        for _ in range(math.ceil(-self._digits / 2 / math.log10(_ZOOM)) + 1):
            moves = np.einsum("tiq,ts->iqs", local_frames(best.copy())[1:] * step, stencil)
            trials = best[..., None] + moves
            trials /= np.linalg.norm(trials, axis=0)
            values = self._intensity(trials.reshape(3, -1)).reshape(trials.shape[1:])
            best, step = trials[:, np.arange(tops.size), values.argmax(axis=1)], _ZOOM * step
        return float(values.max())

    def _intensity(self, directions: Real) -> Real:
        return (np.abs(self._on_sphere(directions)[:3]) ** 2).sum(axis=0)

    def _on_sphere(self, directions: Real) -> Complex:
        """Return the field outside the points that are in these directions on the unit sphere."""
        units = directions / np.linalg.norm(directions, axis=0)
        if self._problem.invisible:
            return self.at(self._axes * units)
        axes, alone = np.broadcast_to(self._axes, units.shape), np.ones((units.shape[1], 1))
        sets = self._currents[None]
        fields = currents.on_surface(sets, alone, VACUUM.tensors, self._k0c, axes, units)
        return fields.reshape(6, -1)

    @cached_property
    def _currents(self) -> Complex:
        system, incident = self._system, self._incident
        if (own := system.surface_currents(incident)) is not None:
            return own
        field = partial(system.field_inside, incident)
        return currents.of_field(field, self._semi_axes, system.order + 2)

    @cached_property
    def _own_multipoles(self) -> Complex | None:
        return self._system.multipoles(self._incident)

    @cached_property
    def _degree(self) -> int:
        """That of the multipoles. Close by, they need more than the far field does."""
        if self._own_multipoles is not None:
            return currents.order_of(self._own_multipoles)
        degree = max(self._system.order, self._system.n_max) + math.ceil(3 * self._digits)
        while decay(degree, self._k0c * min(self._semi_axes)) > _LARGEST_DECAY:
            degree -= 1
        return degree

    @cached_property
    def _multipoles(self) -> Complex:
        if self._own_multipoles is not None:
            return self._own_multipoles
        return currents.multipoles(self._currents, self._semi_axes, self._k0c, self._degree)

    def _clearance(self) -> float:
        """Return the radius beyond which the multipoles serve. Within the foci's, they diverge."""
        longest, n, k = max(self._semi_axes), self._degree, self._k0c
        foci = math.sqrt(longest**2 - min(self._semi_axes) ** 2)
        for radius in np.arange(longest, _CLEARANCE * foci, foci / 20 or 1):
            if decay(n, k * foci) - decay(n, k * radius) > math.log(10) * self._digits:
                return radius
        return _CLEARANCE * foci

    def _plane_wave(self, points: Real) -> Complex:
        k_hat, e_hat = self._wave.k_hat, self._wave.e_hat
        amplitude = np.array([e_hat, np.cross(k_hat, e_hat)])[..., None]
        return amplitude * np.exp(1j * self._k0c * (k_hat @ points))
