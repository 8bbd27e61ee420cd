"""The Galerkin solution of the surface integral equations in vector spherical harmonics."""
