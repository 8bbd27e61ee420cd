"""What every local worker needs. One process imports this, and the workers are forked from it."""

from flows.collector import collector_paused

with collector_paused(for_good=True):
    import distributed.versions

    import sweeps.execution.task  # noqa: F401

    distributed.versions.get_versions()  # each worker reports these, and imports pandas to do so
