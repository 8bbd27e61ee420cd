"""What every local worker needs. One process imports this, and the workers are forked from it."""

from flows.collector import collector_paused

with collector_paused(for_good=True):
    import distributed.versions
    from numba.core.registry import cpu_target

    import sweeps.execution.task  # noqa: F401

    distributed.versions.get_versions()  # each worker reports these, and imports pandas to do so
    cpu_target.target_context.refresh()  # as Numba does before it loads its first kernel
