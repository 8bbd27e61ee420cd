"""The policy: which method, order and quadrature meet a tolerance, and how that is known."""
