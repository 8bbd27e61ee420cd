import asyncio
import gc

import pytest
from distributed.client import AllExit

import sweeps.execution.window  # noqa: F401


@pytest.mark.parametrize(("error", "is_logged"), [(AllExit, False), (KeyError, True)])
def test_what_a_dropped_fetch_leaves_behind_is_not_logged(caplog, error, is_logged):
    async def abandon():
        asyncio.get_running_loop().create_future().set_exception(error())

    gc.collect()
    caplog.clear()
    asyncio.run(abandon())
    assert ("never retrieved" in caplog.text) == is_logged
