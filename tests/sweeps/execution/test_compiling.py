import io

import numba
import pytest

from sweeps import compute
from sweeps.execution import task
from tests.support.sweeping import small_spec


@pytest.mark.parametrize("at_a_terminal", [True, False])
def test_compute_tells_a_person_once_that_it_is_compiling(monkeypatch, at_a_terminal):
    def solve_with_a_new_kernel(*arguments, **options):
        numba.njit(lambda: 1)()
        return solve(*arguments, **options)

    solve, stream = task.solve, io.StringIO()
    stream.isatty = lambda: at_a_terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(task, "solve", solve_with_a_new_kernel)
    compute(small_spec(2))
    assert stream.getvalue().count("Compiling the solver") == at_a_terminal
