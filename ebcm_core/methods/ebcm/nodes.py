"""The surface's nodes and angular tables, Eq. (2.5). They do not depend on k₀c, eps_r or mu_r."""

from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Real
from ebcm_core.basis.harmonics import harmonics, local_frames
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.jit import kernel
from ebcm_core.numerics.quadrature import polar_rule

Nodes = tuple[int, int, int]
"""The arguments of `polar_rule`."""

_NO_STRETCH = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


class Side(NamedTuple):
    """The surface as the wavefunctions on one side of it see it.

    Attributes:
        radius: The nodes' distance from the centre, shape (nodes,).
        tangents: Two tangents on the local (r̂, θ̂, φ̂), shape (2, 3, nodes).
        table: The `harmonics` at the nodes.
    """

    radius: Real
    tangents: Real
    table: Real


def sides(
    semi_axes: tuple[float, ...], stretch: tuple[float, ...], nodes: Nodes, order: int
) -> tuple[Side, Side]:
    """Return the surface from outside, and from inside, in the coordinates S·r.

    The outer tangents are rotated and weighted: ∮ n·(F × V) dS is the sum, over nodes and tangents,
    of F on the inner tangents times V on the outer ones.
    """
    outer, outer_table = _angular(_NO_STRETCH, nodes, order)
    inner, inner_table = _angular(stretch, nodes, order)
    radius, tangents = _geometry(semi_axes, stretch, outer, inner, polar_rule(*nodes).weights)
    return Side(radius[0], tangents[0], outer_table), Side(radius[1], tangents[1], inner_table)


@cached
def _angular(stretch: tuple[float, ...], nodes: Nodes, order: int) -> tuple[Real, Real]:
    """Return frames and harmonics. Nodes lie at true polar angles, so shape plays no part."""
    directions = polar_rule(*nodes).directions
    if stretch != _NO_STRETCH:
        directions = np.reshape(stretch, (3, 3)) @ directions
        directions /= np.linalg.norm(directions, axis=0)
    frames = local_frames(directions)
    return frames, harmonics(order, frames, nodes[2] == 0)


@kernel
def _geometry(
    semi_axes: tuple[float, ...], stretch: tuple[float, ...], outer: Real, inner: Real, weight: Real
) -> tuple[Real, Real]:
    # Unlike in the paper, the surface and its element are both in polar angles.
    radius, tangents = np.zeros((2, weight.size)), np.zeros((2, 2, 3, weight.size))
    form = np.empty(3)
    for q in range(weight.size):
        for a in range(3):
            form[a] = 0.0
            for i in range(3):
                form[a] += outer[0, i, q] * outer[a, i, q] / semi_axes[i] ** 2
        r = radius[0, q] = 1 / np.sqrt(form[0])
        for t in range(2):
            rise = -form[t + 1] / form[0]  # the tangent is r·(rise·r̂ + θ̂ or φ̂)
            weighted = (2 * t - 1) * weight[q] * r
            tangents[0, 1 - t, 0, q], tangents[0, 1 - t, t + 1, q] = weighted * rise, weighted
            for i in range(3):
                for j in range(3):
                    moved = stretch[3 * i + j] * r * (rise * outer[0, j, q] + outer[t + 1, j, q])
                    for a in range(3):
                        tangents[1, t, a, q] += inner[a, i, q] * moved
        for i in range(3):
            for j in range(3):
                radius[1, q] += inner[0, i, q] * stretch[3 * i + j] * r * outer[0, j, q]
    return radius, tangents
