import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from storage import StoreError
from storage.store import claim as claim_module
from storage.store.claim import CLAIMS, Claim, claimants
from storage.store.errors import StoreAccessError
from storage.store.location import Location
from tests.support.stores import make_layout, numbered, writing
from tests.support.sweeping import saved

HOLD = """
import sys, time
from storage.store.claim import Claim
from storage.store.location import Location
with Claim(Location(sys.argv[1])):
    print("claimed", flush=True)
    time.sleep(600)
"""


def test_a_living_process_keeps_its_store_and_a_killed_one_does_not(place, launch):
    location = Location(f"{place}/a.zarr")
    holder = launch("python", "-c", HOLD, location.name)
    holder.wait_for_output("claimed")
    with pytest.raises(StoreError, match=f"in use.*process {holder.popen.pid}"), Claim(location):
        pass
    holder.kill()
    assert claimants(location) == []
    with Claim(location, say=pytest.fail):
        assert len(location.names(CLAIMS)) == 1
    assert location.names() == []


def test_of_runs_that_start_together_one_gets_the_store(place):
    start, end = threading.Barrier(3), threading.Barrier(3)

    def attempt(_):
        start.wait()
        try:
            with Claim(Location(f"{place}/a.zarr")):
                end.wait()
                return True
        except StoreError:
            end.wait()
            return False

    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(attempt, range(3))) == 1


def test_a_claim_from_another_machine_counts_while_it_is_renewed(place, monkeypatch):
    monkeypatch.setattr(claim_module, "RENEW_SECONDS", 0.1)
    location = Location(f"{place}/a.zarr")
    with Claim(location):
        monkeypatch.setattr(claim_module, "_process_space", lambda: "another machine")
        with pytest.raises(StoreError, match="in use"), Claim(location):
            pass


def test_a_run_taken_for_dead_writes_nothing_more(place, monkeypatch):
    monkeypatch.setattr(claim_module, "EXPIRY_SECONDS", 0.0)
    layout, store, said = make_layout(), f"{place}/a.zarr", []
    with pytest.raises(StoreAccessError, match="lost its claim"), writing(store, layout) as writer:
        monkeypatch.setattr(claim_module, "_process_space", lambda: "another machine")
        with Claim(Location(store), said.append):
            writer.add(numbered(layout, [0]))
    assert "Watching" in said[0]
    assert saved(store) == 0


def test_a_new_process_with_a_dead_runs_number_is_not_mistaken_for_it(tmp_path):
    location = Location(tmp_path)
    with Claim(location):
        (name,) = location.names(CLAIMS)
        content = location.read_json(f"{CLAIMS}/{name}")
    location.write_json(f"{CLAIMS}/old.json", content | {"started": content["started"] - 60})
    with Claim(location):
        assert "old.json" not in location.names(CLAIMS)
