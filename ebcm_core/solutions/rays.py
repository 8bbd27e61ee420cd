"""The approximate solution by rays."""

from ebcm_core.solutions.interface import Solution


class RaySolution(Solution):
    """The solution by rays."""
