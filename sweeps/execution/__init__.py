"""Solving the points of a sweep on a Dask cluster."""
