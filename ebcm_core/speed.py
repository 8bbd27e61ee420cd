"""Fitted guesses of speed. A poor one costs time, never accuracy.

`python -m benchmarks.fit_speed` measures them again, with each method's own guesses.
"""

from ebcm_core.basis.modes import Symmetry

FLOPS = {Symmetry.AXIAL: 1.6e10, Symmetry.MIRRORS: 4e10, Symmetry.INVERSION: 4e10}
"""Per second on one core, which is less in small blocks. Only the ratios of times matter."""
AVERAGING = 0.35
"""The time of an orientation average, as a share of its solve's."""
ALIGNING = 1.5
"""The same for the aligned averages about one spin axis, which each order needs."""
