import json
import shlex
from dataclasses import asdict

import miepython
import numpy as np
import pytest

from ebcm_core import solve
from sweeps.grid import resolve
from sweeps.replay import solve_command
from tests.support.command import ebcm

SPHERE = ["solve", "--a-over-c", "1", "--b-over-c", "1"]


def test_the_table_shows_a_spheres_mie_efficiencies():
    done = ebcm(*SPHERE, "--n", "1.5", "--k", "0.1", "--k0c", "2", "--tol", "1e-6")
    header, first = (line.split() for line in done.out.splitlines()[:2])
    row = dict(zip(header, first, strict=True))
    q_ext, q_sca, q_back, _ = miepython.efficiencies_mx(1.5 - 0.1j, 2)
    found = [float(row[name]) for name in ("Q_ext", "Q_sca", "Q_b")]
    assert (done.status, row["incidence"]) == (0, "kz_ex")
    assert found == pytest.approx([q_ext, q_sca, q_back], rel=1e-6)


def test_json_for_a_file_material_in_a_medium_matches_mie(tmp_path):
    (tmp_path / "metal.txt").write_text("500 0.4 2\n700 0.2 4\n")
    done = ebcm(
        *(*SPHERE, "--radius", 40, "--wavelength", 600, "--length-unit", "nm", "--tol", 1e-6),
        *("--file", tmp_path / "metal.txt", "--file-unit", "nm", "--medium-index", 1.33),
        *("--incidence", "side=90,0,1,1i", "--output", "orientation_average"),
        *("--cross-check", "--json"),
    )
    result = json.loads(done.out)
    q_ext, _, _, g = miepython.efficiencies_mx((0.3 - 3j) / 1.33, 2 * np.pi * 1.33 * 40 / 600)
    assert result["waves"]["side"]["C_ext"] == pytest.approx(q_ext * np.pi * 40**2, rel=1e-6)
    assert result["orientation_average"]["g"] == pytest.approx(g, abs=1e-6)
    assert result["cross_check"] < 2e-6


@pytest.mark.parametrize(
    "material",
    [
        {"eps_r": "-2+0.3j", "mu_r": 1.1, "alpha_x": "4/3", "euler": [-10, 20, 0]},
        {"eps": [[2, "0.1j", 0], ["-0.1j", 2, 0], [0, 0, 3]], "mu": [1, 1.1, 1.2]},
        {"eps": [2, 3, "4-0.1j"], "euler": [0, 30, 0], "gain": True},
    ],
)
def test_a_replay_command_repeats_its_point_to_the_last_bit(material):
    waves = ["kx_ez", {"name": "-it's $(a): b=1", "theta": 140, "polarization": ["lcp", [1, 2]]}]
    geometry = {"a_over_c": "2/3", "b_over_c": 0.9, "radius": 50}
    sizes = {"wavelength": 633, "length_unit": "nm", "medium_index": 1.33}
    sweep = resolve(sizes | {"incidence": waves, "geometry": geometry, "material": material})
    point, options = sweep.point(0, 0, 0), {"outputs": ("mueller",), "memory_limit_gb": 1.5}
    command = solve_command(point, sweep.waves, 1e-2, "volume", **options)
    result = json.loads(ebcm(*shlex.split(command)[1:], "--json").out)
    direct = solve(
        point.ellipsoid,
        point.material,
        point.k0c,
        [*sweep.waves.values()],
        1e-2,
        "volume",
        **options,
    )
    assert result["waves"] == {k: asdict(direct.efficiencies(w)) for k, w in sweep.waves.items()}


def test_a_point_that_cannot_converge_exits_with_3_and_its_reason():
    done = ebcm(*SPHERE, "--eps", "2,3,4", "--k0c", 150, "--json")
    assert done.status == 3
    assert json.loads(done.out)["reason"] in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--eps-r 2 --k0c -1", "--k0c = '-1': it must be a real number above zero"),
        ("--eps-r 2 --alpha-x x --k0c 1", "--alpha-x = 'x'"),
        ("--eps-r 2-1i --k0c 1", "exp(-iωt)"),
        ("--eps 1,2 --k0c 1", "1, 3 or 9 numbers"),
        ("--eps-r 2 --k0c 1 --incidence 0,0,1:0,0,1", "not transverse"),
        ("--eps-r 2 --k0c 1 --output colour", "orientation_average"),
        ("--eps-r 2 --k0c 1 --core-fraction 1 --core n=2", "the core touches the shell"),
        ("--eps-r 2 --k0c 1 --core-fraction 0.5", "--core: it is missing"),
        ("--eps-r 2 --k0c 1 --core-fraction 0.5 --core n=x", "--core n = 'x'"),
        ("--eps-r 2 --k0c 1 --core-fraction 0.5 --core gold.yml", "KEY=VALUE"),
        ("--eps-r 2 --k0c 1 --aligned zenith=200", "--aligned zenith = '200'"),
        ("--eps-r 2 --k0c 1e9", "Error: --k0c = 1e+09: for"),
        ("--eps-r x --k0c 1 --tol 7", "\n--eps-r = 'x'"),
        ("--eps-r 2 --k0c 1 --aligned zenith=5,5", "Error: --aligned zenith has the duplicate"),
        ("--k0c 1", "--eps-r: it is missing: a material needs one of"),
    ],
)
def test_bad_input_exits_with_2(words, message):
    done = ebcm(*SPHERE, *words.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_a_fault_of_no_single_key_names_no_flag():
    angles = ",".join(str(step / 10) for step in range(900))
    words = (
        word for key in ("zenith", "theta", "phi") for word in ("--aligned", f"{key}={angles}")
    )
    done = ebcm(*SPHERE, "--eps-r", 2, "--k0c", 1, *words)
    assert done.err.startswith("Error: one point's results would take")
