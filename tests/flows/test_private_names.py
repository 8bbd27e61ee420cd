import asyncio
import gc

import dask.utils
import pytest
from distributed.client import AllExit

import flows.clusters.logs  # noqa: F401
from flows import private_names


@pytest.mark.parametrize(("error", "is_logged"), [(AllExit, False), (KeyError, True)])
def test_what_a_dropped_fetch_leaves_behind_is_not_logged(caplog, error, is_logged):
    async def abandon():
        asyncio.get_running_loop().create_future().set_exception(error())

    gc.collect()
    caplog.clear()
    asyncio.run(abandon())
    assert ("never retrieved" in caplog.text) == is_logged


def test_task_keys_are_forgotten_and_a_dask_without_that_cache_does_no_harm(monkeypatch):
    dask.utils.key_split("solve_point-1")
    private_names.forget_task_keys()
    assert dask.utils.key_split.cache_info().currsize == 0
    monkeypatch.setattr(dask.utils, "key_split", str)
    private_names.forget_task_keys()


def test_a_prefect_whose_runner_has_changed_is_refused():
    with pytest.raises(OSError, match="does not work with this release of Prefect"):
        private_names.wrap_poll(object(), lambda poll: poll)
