"""Does `tol` hold for aligned particles? `python -m benchmarks.aligned_tolerance [POINTS]`.

Each random particle is solved at 1e-3, and again at 1e-7 by the surface method. The errors are
taken in the terms of docs/populations.md, and printed as shares of `tol`.
"""

import sys

import numpy as np
from numpy.typing import NDArray

from ebcm_core import (
    AlignedAverage,
    Alignment,
    ConvergenceError,
    Ellipsoid,
    TensorMaterial,
    solve,
)

TOL, FLOOR, ZENITHS = 1e-3, 1e-3, [0, 50, 90]
ECHOES = np.array([np.outer([1, r, 0, 0], [1, s, 0, 0]) / 2 for r in (1, -1) for s in (1, -1)])


def random_case(random: np.random.Generator) -> tuple[tuple, Alignment]:
    a, b = np.exp(random.choice([-1, 1], 2) * 10 ** random.uniform(-3, 0.1, 2))
    shape = Ellipsoid(a, a if random.random() < 0.6 else b)
    index = 1 + 10 ** random.uniform(-1, 0.9) + 1j * random.choice([0, 1e-6, 1e-2, 1])
    eps = index**2 * (random.uniform(0.9, 1.1, 3) if random.random() < 0.3 else 1)
    euler = random.uniform(0, 90, 3) * (np.ndim(eps) and random.random() < 0.3)
    size = 10 ** random.uniform(-1.5, 0.9) / abs(index) ** 0.7 / max(shape.semi_axes)
    tilt = Alignment.gaussian(random.choice([0, 1, 10, 60]), random.choice(["x", "z", "z"]))
    return (shape, TensorMaterial(eps, euler=tuple(euler)), size, ()), tilt


def errors(ours: AlignedAverage, true: AlignedAverage) -> dict[str, NDArray]:
    k, z, a = true.extinction_matrix, true.backscatter_matrix, true.absorption_vector
    dk, dz, da = ours.extinction_matrix - k, ours.backscatter_matrix - z, ours.absorption_vector - a
    total = k[:, 0, 0]
    level = np.maximum(z[:, 0, 0], FLOOR * (total - a[:, 0]))

    def share(change: NDArray, value: NDArray, floor: NDArray) -> NDArray:
        return np.linalg.norm(change, axis=1) / np.maximum(np.linalg.norm(value, axis=1), floor)

    turning = np.s_[:, [1, 1, 2], [2, 3, 3]]
    echo, echo_change = (np.einsum("eij,zij->ez", ECHOES, each) for each in (z, dz))
    angles = np.array([[0], [50], [90], [130]]), [0, 70, 180]
    pattern = true.phase_matrix(*angles)
    moved = np.abs(ours.phase_matrix(*angles) - pattern).max(axis=(1, 2, 3, 4))
    return {
        "extinction": dk[:, 0, 0] / total,
        "dichroism": share(dk[:, 0, 1:], k[:, 0, 1:], FLOOR * total),
        "birefringence": share(dk[turning], k[turning], FLOOR * total),
        "absorption": da[:, 0] / np.minimum(total, 1e-2 / TOL * a[:, 0] + 1e-300),
        "polarised absorption": share(da[:, 1:], a[:, 1:], FLOOR * total),
        "backscatter": np.abs(dz).max(axis=(1, 2)) / level,
        "Z12": share(dz[:, 0, 1:2], z[:, 0, 1:2], FLOOR * level),
        "echoes": echo_change / np.maximum(echo, FLOOR**2 * level),
        "phase matrix": moved / pattern[..., 0, 0].max(axis=(1, 2)),
    }


def main(points: int) -> None:
    random, worst, refused, unjudged = np.random.default_rng(0), {}, 0, 0
    for _ in range(points):
        problem, tilt = random_case(random)
        try:
            ours = solve(*problem, TOL, alignments=[tilt], zeniths=ZENITHS)
        except ConvergenceError:
            refused += 1
            continue
        try:
            true = solve(*problem, 1e-7, "surface", alignments=[tilt], zeniths=ZENITHS)
        except ConvergenceError:
            unjudged += 1
            continue
        for name, error in errors(*(s.aligned(tilt, ZENITHS) for s in (ours, true))).items():
            worst[name] = max(worst.get(name, 0), np.abs(error).max() / TOL)
    print(f"{points} points: {refused} refused, {unjudged} without a reference")
    print(*(f"{name}: {share:.2g}" for name, share in worst.items()), sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
