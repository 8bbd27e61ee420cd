from flows.clusters.connection import ClusterChoice
from flows.clusters.warm_up import submit_warm_up
from sweeps.execution.plan import plan_job, plan_layout
from sweeps.grid import resolve
from tests.support.processes import wait_for
from tests.support.sweeping import small_spec


def test_a_local_worker_loads_the_kernels_before_any_point_is_submitted():
    def loaded_kernels():
        from numba.extending import is_jitted

        from ebcm_core.numerics import bessel

        return [name for name, f in vars(bessel).items() if is_jitted(f) and f.signatures]

    sweep = resolve(small_spec(1))
    options = plan_job(sweep, plan_layout(sweep)).solve_options
    with ClusterChoice(workers=1).connect() as client:
        assert not client.submit(loaded_kernels, pure=False).result()
        submit_warm_up(client, [sweep.point(0, 0, 0)], options)
        assert wait_for(lambda: client.submit(loaded_kernels, pure=False).result(), "the kernels")
