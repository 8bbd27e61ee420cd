"""The time and memory of reading material files, and the time to refuse one too large."""

import contextlib
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import openpyxl

from benchmarks.timing import duration, hardware, median_seconds
from sweeps import SpecError, load_material

ROWS = (5_000, 20_000, 80_000)


def rows(count: int, form: str) -> str:
    return "".join(form.format(i=i, um=1 + i / 1000) + "\n" for i in range(count))


def save_workbook(path: Path, count: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [["um", "n", "k"], *([1 + i / 1000, 1.5, 0.1] for i in range(count))]:
        sheet.append(row)
    book.save(path)


LAYOUTS: dict[str, Callable[[int], str]] = {
    "table.csv": lambda count: "um,n,k\n" + rows(count, "{um:.3f},1.5,0.1"),
    "notes.txt": lambda count: "um n k\n" + rows(count, "{um:.3f} 1.5 0.1 Smith {i}"),
    "comments.txt": lambda count: "um n k\n" + rows(count // 2, "# row {i}\n{um:.3f} 1.5 0.1"),
    "grain.lnk": lambda count: f"{count} 3.3\n" + rows(count, "{um:.3f}\t1.5\t0.1"),
    "sopra.mat": lambda count: rows(count, "DATA1*{i}*{um:.3f}*1.5*0.1*"),
}
TOO_LARGE = {
    "20 MB": lambda: "1," * 10_000_001,
    "250,000 lines": lambda: "1,2\n" * 250_001,
    "10,000 characters a line": lambda: "1,2\n" * 240_000 + "1," * 5001,
    "1,000 headers": lambda: rows(1001, "um n\n{um:.3f} 1.5"),
}


def cost(path: Path) -> str:
    seconds = median_seconds(partial(load_material, path), rounds=1)[0]
    tracemalloc.start()
    load_material(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{duration(seconds, 2)}, {peak / 1e6:.1f} MB"


def refuse(path: Path) -> None:
    with contextlib.suppress(SpecError):
        load_material(path)
        raise AssertionError(f"{path} was read")


def main(folder: Path) -> None:
    print("| file | " + " | ".join(f"{count:,} lines" for count in ROWS) + " |")
    print("| --- " * (1 + len(ROWS)) + "|")
    for name in [*LAYOUTS, "book.xlsx"]:
        costs = []
        for count in ROWS:
            if name in LAYOUTS:
                (folder / name).write_text(LAYOUTS[name](count))
            else:
                save_workbook(folder / name, count)
            costs.append(cost(folder / name))
        print(f"| {name} | {' | '.join(costs)} |", flush=True)
    for limit, text in TOO_LARGE.items():
        (path := folder / "large.txt").write_text(text())
        seconds = median_seconds(partial(refuse, path), rounds=3)[0]
        print(f"Past {limit}: refused in {duration(seconds, 2)}")


if __name__ == "__main__":
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        main(Path(scratch))
