"""The numbering of spherical modes, and their split into independent blocks by symmetry.

A mode's index is 2·(n(n+1) + m − 1), plus one if it is magnetic (M) and not electric (N). So lower
orders come first. Inside the solver a mode is its wavefunction times `phase`: Eq. (1.4).
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcm_core.arrays import Complex, Real
from ebcm_core.numerics.cache import cached

Indices = NDArray[np.int64]

OPPOSITE = 0b111
"""Exclusive-or with this gives the mirror class of a field's curl."""


class Symmetry(Enum):
    """What the particle, shape and material together, is unchanged by."""

    AXIAL = "turns about z, and the three mirrors"
    MIRRORS = "the three mirrors"
    INVERSION = "inversion"

    __hash__ = object.__hash__  # Enum's own is slow, and these are cache keys


QUADRANTS = {Symmetry.AXIAL: 0, Symmetry.MIRRORS: 1, Symmetry.INVERSION: 4}
"""The quadrants above the equator that a quadrature must cover; with none, one meridian."""


class Modes(NamedTuple):
    """Each mode's n, m, kind (1 if magnetic), mirror class and phase."""

    degree: Indices
    order: Indices
    magnetic: Indices
    mirror_class: Indices
    phase: Complex


class Blocks(NamedTuple):
    """The modes in independent blocks, each sorted by degree.

    Blocks 2i and 2i + 1 are each other's curls, mode by mode. The first blocks are distinct, with
    matrices of their own; each later one is a rotated copy of block `source`, up to `signs`.

    Attributes:
        modes: The blocks' mode indices, end to end; block b is modes[starts[b]:starts[b + 1]].
        offsets: Where each distinct block's square matrix starts in a flat array, and the end.
    """

    modes: Indices
    starts: Indices
    signs: Real
    source: Indices
    offsets: Indices
    degrees: Indices

    def copies(self, distinct: int) -> tuple[Indices, Real]:
        """Return the modes and the signs of a block and of its rotated copy: (1 or 2, modes)."""
        spans = [self.span(b) for b in np.flatnonzero(self.source == distinct).tolist()]
        return np.array([self.modes[s] for s in spans]), np.array([self.signs[s] for s in spans])

    def positions(self) -> tuple[Indices, Indices]:
        """Return, for each mode of the distinct blocks, its block and its row there."""
        starts = self.starts[: self.offsets.size]
        block = np.repeat(np.arange(starts.size - 1), np.diff(starts))
        return block, np.arange(block.size) - starts[block]

    def diagonal(self) -> Indices:
        """Return where the diagonal entries of those modes are in a flat array."""
        block, row = self.positions()
        return self.offsets[block] + row * (np.diff(self.starts)[block] + 1)

    def span(self, block: int) -> slice:
        """Return the block's part of `modes`, `signs` and `degrees`."""
        return slice(self.starts[block], self.starts[block + 1])


def mode_count(n_max: int) -> int:
    return 2 * n_max * (n_max + 2)


def highest_degree(count: int) -> int:
    """Return the n_max of this many modes: the inverse of `mode_count`."""
    return math.isqrt(count // 2 + 1) - 1


def block_sizes(n_max: int, symmetry: Symmetry) -> tuple[float, float]:
    """Estimate the modes of the largest block, and the entries of all distinct blocks."""
    if symmetry is Symmetry.AXIAL:
        return n_max, 2 / 3 * (n_max + 1.5) ** 3
    largest = mode_count(n_max) / (8 if symmetry is Symmetry.MIRRORS else 2)
    return largest, largest * mode_count(n_max)


def harmonic_class(n: Indices, m: Indices) -> Indices:
    """Return the mirror class of Y_nm: bits 0, 1 and 2 are set if it is odd in x, y and z."""
    sine = (m < 0).astype(np.int64)
    return (m + sine) % 2 + 2 * sine + 4 * ((n + m) % 2)


def inversion_class(mirror_class: Indices) -> Indices:
    return np.bitwise_count(mirror_class).astype(np.int64) % 2


@cached
def modes(n_max: int) -> Modes:
    index = np.arange(mode_count(n_max))
    harmonic, magnetic = index // 2 + 1, index % 2
    n = np.sqrt(harmonic).astype(np.int64)
    m = harmonic - n * (n + 1)
    phase = np.array([1, 1j, -1, -1j])[(n - 1 + magnetic) % 4]
    return Modes(n, m, magnetic, harmonic_class(n, m) ^ (OPPOSITE * magnetic), phase)


@cached
def blocks(n_max: int, symmetry: Symmetry) -> Blocks:
    n, m, _, mirror_class, _ = modes(n_max)
    opposite = mirror_class >> 2
    if symmetry is Symmetry.INVERSION:
        label, distinct = inversion_class(mirror_class), 2
    elif symmetry is Symmetry.MIRRORS:
        label, distinct = 2 * (mirror_class ^ (OPPOSITE * opposite)) + opposite, 8
    else:
        # A turn by 90°/m takes cos mφ to sin mφ and sin mφ to −cos mφ, and so one pair of blocks
        # of each m > 0 to the other.
        rotated = (m != 0) & ((mirror_class >> 1) % 2 != opposite)
        label, distinct = 2 * (np.abs(m) + n_max * rotated) + opposite, 2 * n_max + 2
    flat, sizes = np.argsort(label, kind="stable"), np.bincount(label, minlength=distinct)
    source = np.arange(sizes.size)
    source[distinct:] -= distinct - 2
    signs = np.where((label >= distinct) & (m > 0), -1.0, 1.0)
    starts, offsets = (np.append(0, np.cumsum(x)) for x in (sizes, sizes[:distinct] ** 2))
    return Blocks(flat, starts, signs[flat], source, offsets, n[flat])
