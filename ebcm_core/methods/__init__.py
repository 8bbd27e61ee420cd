"""The ways to discretise the scattering problem. Only `registry` knows them all."""
