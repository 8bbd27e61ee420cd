"""Spherical harmonics and wavefunctions, and how they are numbered and grouped."""
