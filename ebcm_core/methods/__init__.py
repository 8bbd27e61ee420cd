"""The ways to discretise the scattering problem. Neither knows of the other."""
