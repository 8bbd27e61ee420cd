"""Expansion of a spec into the points of a sweep."""

from sweeps.grid.outputs import Outputs
from sweeps.grid.points import Point
from sweeps.grid.sweep import Sweep, resolve

__all__ = ["Outputs", "Point", "Sweep", "resolve"]
