import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from ebcm_core import CANONICAL_WAVES, Ellipsoid, Material, PlaneWave, TensorMaterial
from sweeps.grid import Point, resolve

SHAPE = {"a_over_c": 0.5, "b_over_c": 0.25}
PHYSICAL = {"k0c": None, "wavelength": [500, 1000], "length_unit": "nm"}


def sweep_of(**keys):
    return resolve({"k0c": 1, "geometry": SHAPE, "material": {"eps_r": 2}} | keys)


def values(sweep, name):
    return sweep.coords[name][1].tolist()


def materials(sweep, s=0):
    return [sweep.point(0, m, s).material for m in range(sweep.shape[1])]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"start": 0.05, "stop": 3.0, "num": 60}, [i / 20 for i in range(1, 61)]),
        ({"start": 0.1, "stop": 0.7, "step": 0.1}, [i / 10 for i in range(1, 8)]),
        ({"start": 0.1, "stop": 0.75, "step": 0.2}, [0.1, 0.3, 0.5, 0.7]),
        ({"start": 3, "stop": 1, "step": -1}, [3, 2, 1]),
        ({"start": 1e-3, "stop": 10, "num": 5, "log": True}, [0.001, 0.01, 0.1, 1, 10]),
        ({"start": "1/3", "stop": "2/3", "num": 2}, [1 / 3, 2 / 3]),
        (np.arange(1, 3), [1, 2]),
        ([{"start": 1, "stop": 2, "num": 5}, 3], [1, 1.25, 1.5, 1.75, 2, 3]),
        (["1/2", {"start": 1, "stop": 100, "num": 3, "log": True}], [0.5, 1, 10, 100]),
    ],
)
def test_ranges_hold_the_numbers_that_a_user_types(given, expected):
    assert values(sweep_of(k0c=given), "k0c") == expected


def test_a_list_with_ranges_stands_for_its_values_under_every_key():
    def sweep_with(numbers):
        return sweep_of(
            geometry={"a_over_c": numbers, "b_over_c": [1, 2, 3, 4], "zip": True},
            material=[
                {"eps_r": [*numbers, "2+1i"], "euler": [0, numbers, 0]},
                {"eps": {"xx": numbers, "yy": 2, "zz": 2}},
            ],
            incidence={"theta": numbers},
            pattern={"theta": numbers, "phi": numbers},
            fields={"x": numbers},
            scattering_angles=numbers,
            aligned={"tilts": numbers, "weights": numbers, "zenith": numbers},
        )

    mixed, plain = sweep_with([{"start": 1, "stop": 2, "num": 3}, 5]), sweep_with([1, 1.5, 2, 5])
    assert mixed.shape == plain.shape == (4, 24, 1)
    np.testing.assert_equal(mixed.coords, plain.coords)
    np.testing.assert_equal(mixed.outputs.field_points, plain.outputs.field_points)
    assert resolve(mixed.resolved).fingerprint == mixed.fingerprint


def test_lists_multiply_with_the_last_fastest():
    sweep = sweep_of(material={"name": "m", "eps_r": [2, "3+1j"], "alpha_y": [1.1, 1.2]})
    assert materials(sweep) == [Material(e, alpha_y=a) for e in (2, 3 + 1j) for a in (1.1, 1.2)]
    assert values(sweep, "material")[1:3] == ["m eps_r=2 alpha_y=1.2", "m eps_r=3+1j alpha_y=1.1"]


def test_zip_pairs_lists_and_entries_follow_one_another():
    zipped = {"a_over_c": [1, 2], "b_over_c": [3, 4], "zip": True}
    sweep = sweep_of(geometry=[zipped, SHAPE | {"name": "last"}], k0c=[1, 2])
    assert sweep.shape == (3, 1, 2)
    assert sweep.point(1, 0, 1) == Point(Ellipsoid(2, 4), Material(2), 2)
    assert values(sweep, "geometry") == ["a_over_c=1 b_over_c=3", "a_over_c=2 b_over_c=4", "last"]


def test_close_values_get_distinct_labels():
    sweep = sweep_of(material={"eps_r": [2, 2.0000001]})
    assert values(sweep, "material") == ["eps_r=2", "eps_r=2.0000001"]


def test_long_labels_survive():
    sweep = sweep_of(material={"name": "a rather long name", "eps_r": ["1.234567+7.654321j", 2]})
    assert values(sweep, "material")[0] == "a rather long name eps_r=1.23457+7.65432j"


def test_every_form_of_a_tensor():
    gyrotropic = [[2, 0.1j, 0], [-0.1j, 2, 0], [0, 0, 3]]
    sweep = sweep_of(
        material=[
            {"eps": [2, [3, 3.5], 4], "mu_r": 1.5},
            {"eps": gyrotropic, "euler": [10, {"start": 0, "stop": 30, "num": 2}, 0]},
            {"eps": {"xx": [2, 3, 4], "yy": [5, 6, 7], "zz": 8, "xz": 1, "zx": 1}, "zip": True},
            {"eps_r": 9, "mu": [1, 2, 3]},
            {"eps_r": 4, "alpha_x": 1.1, "euler": [0, 45, 0]},
        ]
    )
    assert materials(sweep) == [
        *(TensorMaterial([2, yy, 4], 1.5) for yy in (3, 3.5)),
        *(TensorMaterial(gyrotropic, euler=(10, tilt, 0)) for tilt in (0, 30)),
        *(TensorMaterial([[xx, 0, 1], [0, xx + 3, 0], [1, 0, 8]]) for xx in (2, 3, 4)),
        TensorMaterial(9, [1, 2, 3]),
        Material(4, alpha_x=1.1, euler=(0, 45, 0)),
    ]


def test_declared_gain_is_kept_for_its_own_entry_only():
    sweep = sweep_of(material=[{"n": 2, "k": -1, "gain": True}, {"n": 2, "k": 1}])
    assert materials(sweep) == [Material(3 - 4j, gain=True), Material(3 + 4j)]


def test_physical_sizes_in_a_medium():
    geometry = [SHAPE | {"radius": 50}, SHAPE | {"c": 50}]
    sweep = sweep_of(**PHYSICAL, geometry=geometry, material={"n": 3}, medium_index=1.5)
    assert values(sweep, "c") == [100, 50]
    assert values(sweep, "radius") == [50, 25]
    assert sweep.area == pytest.approx([math.pi * 1e4, math.pi * 2500])
    assert values(sweep, "k0c")[0] == pytest.approx([0.4 * math.pi, 0.2 * math.pi])
    assert values(sweep, "eps_r") == [9]
    point = sweep.point(0, 0, 1)
    assert (point.material, point.k0c) == (Material(4), pytest.approx(0.3 * math.pi))


def test_drude_lorentz_has_its_textbook_values():
    # At 1000 nm the photon has 10,000 cm-1.
    drude = {"unit": "cm-1", "eps_inf": 3, "plasma": 30000, "damping": [0, 10000]}
    band = {"strength": 2, "resonance": 10000, "damping": 500}
    lorentz = {"unit": "cm-1", "oscillators": [band]}
    in_ev = {"unit": "eV", "plasma": 2 * 1.239841984, "damping": 0}
    entries = [
        {"drude_lorentz": drude},
        {"name": "axes", "drude_lorentz": [lorentz, in_ev, lorentz]},
    ]
    sweep = sweep_of(**PHYSICAL, geometry=SHAPE | {"c": 9}, material=entries)
    undamped, damped, crystal = materials(sweep, s=1)
    assert [undamped.eps_r, damped.eps_r] == pytest.approx([-6, -1.5 + 4.5j])
    assert np.diag(crystal.eps_tensor) == pytest.approx([1 + 40j, -3, 1 + 40j])
    assert sweep.coords["eps_r"][0] == ("material", "wavelength")


def test_waves_by_label_angle_and_vector():
    incidence = [
        "KX_EY",
        {"name": "tilt", "theta": [10, 20], "phi": 5, "polarization": ["lcp", [1, "2i"]]},
        {"name": "jones", "theta": 30, "polarization": [1, "i"]},
        {"name": "vector", "k_hat": [0, 0, 2], "e_hat": [1, 1, 0]},
    ]
    assert sweep_of(incidence=incidence).waves == {
        "kx_ey": CANONICAL_WAVES["kx_ey"],
        **{
            f"tilt theta={theta} polarization={label}": PlaneWave.from_angles(theta, 5, state)
            for theta in (10, 20)
            for label, state in (("lcp", "lcp"), ("(1,0+2j)", [1, 2j]))
        },
        "jones": PlaneWave.from_angles(30, 0, "lcp"),
        "vector": PlaneWave((0, 0, 1), (1, 1, 0)),
    }
    assert sweep_of().waves == CANONICAL_WAVES


def test_a_grid_of_field_points():
    outputs = sweep_of(fields={"x": [1, 2], "z": [3, 4]}).outputs
    assert outputs.field_points.tolist() == [[1, 0, 3], [1, 0, 4], [2, 0, 3], [2, 0, 4]]


def test_fingerprint_follows_the_values_used_and_nothing_else(tmp_path):
    def fingerprint(folder, rows, **keys):
        path = tmp_path / folder / "m.csv"
        path.parent.mkdir()
        path.write_text(f"nm,n\n400,1.5\n{rows}")
        keys |= {"geometry": SHAPE | {"c": 9}, "material": {"file": path}}
        return sweep_of(**PHYSICAL, **keys).fingerprint

    first = fingerprint("first", "1100,1.6")
    assert fingerprint("moved", "1100,1.60\n2000,9 # unused", memory_limit_gb=8) == first
    assert fingerprint("edited", "1100,1.600001") != first
    assert fingerprint("tighter", "1100,1.6", tol=1e-4) != first


def test_a_sweep_and_its_points_can_be_sent_to_other_processes():
    sweep = sweep_of(material={"eps": [2, 3, 4]})
    assert {pickle.loads(pickle.dumps(sweep)).point(0, 0, 0)} == {sweep.point(0, 0, 0)}


def test_resolving_needs_none_of_the_pipeline():
    code = (
        "import sys, sweeps.grid; print({'xarray', 'dask', 'prefect', 'zarr'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
