"""Expansion of a spec into the points of a sweep."""

from sweeps.grid.outputs import Outputs
from sweeps.grid.sweep import Point, Sweep, resolve

__all__ = ["Outputs", "Point", "Sweep", "resolve"]
