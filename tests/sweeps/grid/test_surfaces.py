"""Every way to write a particle's surfaces gives that particle, and old ways keep their keys."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ebcm_core import Core, Ellipsoid, Material, TensorMaterial
from sweeps import SpecError
from sweeps.execution.task import physics_key
from sweeps.grid import Point, resolve

LIGHT = {"wavelength": 600, "length_unit": "nm"}
COATED = {"n": 1.5, "core": {"eps_r": "-10+1j"}}
CORE = {"core_a": 10, "core_c": 40}


def lengths(geometry, material=COATED):
    """Return the outer semi-axes, and then the core's, as the solver gets them."""
    point = resolve(LIGHT | {"geometry": geometry, "material": material}).point(0, 0, 0)
    ratios = point.ellipsoid.semi_axes + (point.core.semi_axes if point.core else ())
    return np.multiply(ratios, point.k0c * 600 / (2 * np.pi))


@pytest.mark.parametrize(
    ("geometry", "expected"),
    [
        ({"a": 10, "b": 20, "c": 40}, [10, 20, 40]),
        ({"a": 10, "c": 40}, [10, 10, 40]),
        ({"aspect_ratio": 4, "a": 10}, [10, 10, 40]),
        ({"aspect_ratio": "1/8", "radius": 10}, [20, 20, 2.5]),
        ({"a_over_c": 0.25, "b_over_c": 0.5, "b": 20}, [10, 20, 40]),
        (CORE | {"shell_thickness": 5}, [15, 15, 45, 10, 10, 40]),
        (CORE | {"core_b": 20, "core_fraction": "1/8"}, [20, 40, 80, 10, 20, 40]),
        (CORE | {"a": 12, "b": 30, "c": 50}, [12, 30, 50, 10, 10, 40]),
        ({"a": 15, "c": 45, "shell_thickness": 5}, [15, 15, 45, 10, 10, 40]),
        ({"aspect_ratio": 8, "radius": 20, "core_fraction": 0.125}, [10, 10, 80, 5, 5, 40]),
    ],
)
def test_semi_axes(geometry, expected):
    assert_allclose(lengths(geometry, COATED if expected[3:] else {"n": 1.5}), expected, 1e-14)


def test_without_units_a_core_is_in_units_of_c():
    shapes = [
        {"aspect_ratio": 2, "shell_thickness": 0.25},
        {"aspect_ratio": 2, "core_a": 0.25, "core_c": 0.75},
    ]
    sweep = resolve({"k0c": 1, "geometry": shapes, "material": COATED})
    assert {sweep.point(g, 0, 0).core.semi_axes for g in (0, 1)} == {(0.25, 0.25, 0.75)}
    assert_allclose(sweep.coords["core_fraction"][1], 3 / 16)


def test_both_files_are_read_beside_the_spec_and_made_relative_to_the_medium(tmp_path):
    (tmp_path / "metal.txt").write_text("nm n k\n500 0.4 2\n700 0.2 4\n")
    (tmp_path / "glass.txt").write_text("nm n k\n500 1.5 0\n700 1.4 0\n")
    material = {"file": "glass.txt", "core": {"file": "metal.txt"}}
    spec = LIGHT | {"wavelength": [500, 700], "medium_index": 1.25, "material": material}
    (path := tmp_path / "spec.json").write_text(
        json.dumps(spec | {"geometry": CORE | {"shell_thickness": 5}})
    )
    sweep = resolve(path)
    point = sweep.point(0, 0, 1)
    assert_allclose(
        [point.material.eps_r, point.core.material.eps_r], np.square([1.12, 0.16 + 3.2j])
    )
    assert sweep.coords["material"][1].tolist() == ["metal in glass"]
    assert str(tmp_path) not in json.dumps(sweep.resolved)
    (tmp_path / "metal.txt").write_text("nm n k\n500 0.4 2\n700 0.2 5\n")
    assert resolve(path).fingerprint != sweep.fingerprint


def test_some_keys_are_paired_while_others_multiply():
    geometry = {"aspect_ratio": [1, 0.8], "radius": [10, 20], "core_fraction": [0.1, 0.2, 0.3]}
    material = {"n": [1.3, 1.4], "core": {"n": [2, 3], "k": [0, 1], "zip": True}}
    sweep = resolve(
        LIGHT | {"geometry": geometry | {"zip": ["radius", "aspect_ratio"]}, "material": material}
    )

    def rows(*keys):
        return list(zip(*(sweep.coords[key][1].tolist() for key in keys), strict=True))

    assert rows(*geometry) == [(*drop, f) for drop in [(1, 10), (0.8, 20)] for f in (0.1, 0.2, 0.3)]
    assert rows("n", "core_n", "core_k") == [(1.3, 2, 0), (1.3, 3, 1), (1.4, 2, 0), (1.4, 3, 1)]


def test_a_frequency_stands_for_its_vacuum_wavelength():
    light = {"frequency": [2.8, 5.6], "frequency_unit": "GHz", "length_unit": "mm"}
    sweep = resolve(light | {"geometry": {"aspect_ratio": 1, "c": 1}, "material": {"n": 8}})
    assert_allclose(sweep.coords["wavelength"][1], 299_792_458e3 / np.array([2.8e9, 5.6e9]))
    assert sweep.coords["frequency"][1].tolist() == [2.8, 5.6]


ROD = {"a": 10, "c": 40}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"geometry": CORE | {"shell_thickness": [5, 0]}}, "shell_thickness = 0, the core touches"),
        ({"geometry": ROD | {"core_fraction": 1}}, "the core touches the shell"),
        ({"geometry": ROD | {"core_a": [5, 11, 6], "core_c": 9}}, "core_c = 9, the core leaves"),
        ({"geometry": ROD | {"shell_thickness": [2, 10]}}, "leaves no room for a core"),
        ({"geometry": ROD | CORE | {"shell_thickness": 1}}, "Give two of"),
        ({"geometry": CORE}, "or shell_thickness or core_fraction round its core"),
        ({"geometry": ROD | {"core_a": 1}}, "geometry[0].core_c: it is missing"),
        ({"geometry": ROD}, "a material has a core"),
        ({"geometry": ROD | {"aspect_ratio": 4}}, "cannot be given together with a"),
        ({"geometry": ROD | {"zip": ["a", "radius"]}}, "'radius' is not among this entry's a, c"),
        ({"material": [COATED, {"n": 2}]}, "material[1].core: it is missing"),
        ({"material": {"n": 2, "core": {"eps_r": "2-1j"}}}, "material[0].core: eps_r"),
        ({"method": "ebcm"}, "cannot take a core"),
        ({"wavelength": None, "length_unit": None, "k0c": 1}, "core_c = 40.0: it needs wavelength"),
        ({"wavelength": None, "frequency": 1}, "frequency_unit: it is missing"),
        ({"aligned": {"tilts": [0, 10]}}, "aligned.density: it is missing"),
        ({"aligned": {"tilts": [0, 10], "weights": [1]}}, "lists of one length"),
        ({"aligned": {"axis": [0, 0, 0]}}, "a vector that is not zero"),
        ({"expansion_coefficients": 2.5}, "a highest degree"),
    ],
)
def test_refusal(change, message):
    with pytest.raises(SpecError, match=re.escape(message)):
        resolve(LIGHT | {"geometry": CORE | {"shell_thickness": 5}, "material": COATED} | change)


def test_physics_keys_tell_cores_apart():
    glass, crystal, axes = Material(2), TensorMaterial([2, 2, 3]), (0.2, 0.3, 0.4)
    cores = [None, Core(glass, axes), Core(crystal, axes), Core(glass, axes[::-1])]
    points = [
        Point(Ellipsoid(1, 1), shell, 1, core) for shell in (glass, crystal) for core in cores
    ]
    assert len(set(map(physics_key, points))) == 8


SHAPES = {"a_over_c": [0.5, 0.7], "b_over_c": ["2/3", 1], "zip": True}
WATER = {"wavelength": [550, 633], "length_unit": "nm", "medium_index": 1.33}
BIAXIAL = {"eps_r": "2+0.2i", "mu_r": 1.05, "alpha_x": [1.1, 1.2], "euler": [0, 30, 0]}
OUTPUTS = {
    "orientation_average": True,
    "scattering_angles": [0, 90],
    "pattern": {"theta": [0, 10], "mueller": True},
    "fields": {"x": 1},
}


@pytest.mark.parametrize(
    ("keys", "size", "material", "fingerprint", "key"),
    [
        ({"k0c": [1, 2]}, {}, BIAXIAL, "7c82b25ff07313fd", -7516533440032067623),
        (
            OUTPUTS | {"k0c": 1},
            {},
            {"eps": [2, 3, "4+1i"], "mu": 1.1},
            "eb293c76bce271e3",
            -5767865372700137999,
        ),
        (
            WATER,
            {"radius": 50},
            {"file": "metal.txt", "file_unit": "nm"},
            "b52ec68513ad7fc8",
            -140817827896186056,
        ),
        (
            WATER,
            {"c": [30, 50], "zip": False},
            {"n": [1.5, 2], "k": 0.1},
            "3dc2a7200afb4bc6",
            5133337741005367735,
        ),
    ],
)
def test_uncoated_sweeps_keep_the_keys_that_stores_already_hold(
    keys, size, material, fingerprint, key, tmp_path, monkeypatch
):
    """The values are those of commit 322c9cf."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "metal.txt").write_text("500 0.4 2\n700 0.2 4\n")
    sweep = resolve(keys | {"geometry": SHAPES | size, "material": material})
    assert sweep.fingerprint == fingerprint
    assert physics_key(sweep.point(*(count - 1 for count in sweep.shape))) == key
