"""The weight of each cause in the error of each quantity, as `benchmarks.ray_errors` fits them."""

from collections import defaultdict

WEIGHTS: dict[str, dict[str, float]] = defaultdict(lambda: {"sampling": 0.01})
