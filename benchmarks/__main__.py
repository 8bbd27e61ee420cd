"""The table of `make bench`: ours beside the peers, bare linear algebra, bare Dask and a loop."""

import argparse
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from benchmarks import large, nanorods, peers, pipeline_throughput, rain, solver, spheres
from benchmarks.timing import Row, hardware, print_table


def rows(repeats: int) -> Iterator[Row]:
    with threadpool_limits(1):
        yield peers.triaxial()
        yield peers.spheroid()
        yield solver.against_linear_algebra()
        yield from peers.random_spheroids()
        yield from spheres.rows()
        yield from large.rows()
        yield from nanorods.rows()
        yield from rain.rows(cheapest=True)
    yield from pipeline_throughput.rows(repeats=repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of each pipeline timing")
    print(hardware())
    print_table(rows(parser.parse_args().repeats))
