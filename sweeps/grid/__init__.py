"""Expansion of a spec into the points of a sweep."""

from sweeps.grid.outputs import Outputs
from sweeps.grid.points import Point
from sweeps.grid.reach import resolve
from sweeps.grid.sweep import Sweep

__all__ = ["Outputs", "Point", "Sweep", "resolve"]
