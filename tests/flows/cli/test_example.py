import pytest

from ebcm_core import solve
from flows.cli.example import starter_specs
from sweeps.grid import resolve
from tests.support.command import ebcm


@pytest.mark.parametrize("name", starter_specs())
def test_each_starter_is_listed_and_its_last_point_converges(tmp_path, name):
    assert any(line.startswith(f"{name} ") for line in ebcm("example").out.splitlines())
    (tmp_path / "spec.toml").write_text(ebcm("example", name).out)
    sweep = resolve(tmp_path / "spec.toml")
    point = sweep.point(*(count - 1 for count in sweep.shape))
    solution = solve(point.ellipsoid, point.material, point.k0c, tol=sweep.tol, core=point.core)
    assert solution.error <= sweep.tol


def test_a_misspelt_name_gets_a_suggestion():
    done = ebcm("example", "spectra")
    assert done.status == 2
    assert "Did you mean spectrum?" in done.err
