"""The Galerkin solution of the volume integral equation in Zernike polynomials."""
