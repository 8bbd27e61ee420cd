"""The extended boundary condition method."""
