"""The series of Lorenz and Mie, for isotropic spheres with or without a concentric core."""
