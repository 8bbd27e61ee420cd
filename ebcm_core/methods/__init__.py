"""The ways to discretise the scattering problem. None knows of another."""
