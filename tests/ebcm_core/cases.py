"""Particles and waves that several tests share, and the reference files."""

import json
from pathlib import Path

import numpy as np

from ebcm_core import CANONICAL_WAVES, Core, Ellipsoid, Material, PlaneWave, TensorMaterial

SHAPE = Ellipsoid(1 / 2, 2 / 3)
SPHEROID = Ellipsoid(1 / 2, 1 / 2)
SPHERE = Ellipsoid(1, 1)
LOSSY = Material(2 + 0.2j, 1.05, 1.1, 1.2)
LOSSLESS = Material(4, 1.1, 1.1, 1.2)
TILTED = Material(2 + 0.2j, 1.05, 1.1, 1.2, euler=(30, 50, 20))
CRYSTAL = TensorMaterial([2 + 0.1j, 2.5 + 0.1j, 3 + 0.1j])
GYROTROPIC = TensorMaterial([[3 + 0.1j, 0.4j, 0], [-0.4j, 3 + 0.1j, 0], [0, 0, 2.8 + 0.1j]])

KZ_EX, KZ_EY = CANONICAL_WAVES["kz_ex"], CANONICAL_WAVES["kz_ey"]
OBLIQUE = PlaneWave.from_angles(40, 25, (0.8, 0.3 + 0.5j))


def reference_cases(name):
    return json.loads((Path(__file__).parents[1] / "data" / f"{name}.json").read_text())


def value(source, key):
    return np.array(source[key]) @ [1, 1j]


def reference_core(case):
    core = case.get("core")
    return core and Core(TensorMaterial(value(core, "eps"), value(core, "mu")), core["semi_axes"])


def reference_problem(case):
    """Return the first four arguments of `solve`."""
    if "eps" in case:
        material = TensorMaterial(value(case, "eps"), value(case, "mu"))
    else:
        eps_r, mu_r = value(case, "eps_r"), value(case, "mu_r")
        material = Material(eps_r, mu_r, case["alpha_x"], case["alpha_y"])
    waves = [PlaneWave(wave["k_hat"], value(wave, "e_hat")) for wave in case.get("waves", [case])]
    return Ellipsoid(case["a_over_c"], case["b_over_c"]), material, case["k0c"], waves
