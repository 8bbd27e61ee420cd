"""Rays with edge terms: an approximation for ellipsoids too large for the exact methods."""
