"""The way in from any folder: the `ebcm` command, deployments and workers all start here.

Users have code of their own named `flows`, `storage` or `sweeps`. In their programs theirs comes
first, and in our processes ours does. This module's name is the only one that both can count on.
"""

import contextlib
import gc
import os
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parent
_SHARED = ("storage", "sweeps", "flows")
_REMEDY = (
    "Rename it, or run the sweep with the `ebcm` command, which works from any folder. "
    "A folder without __init__.py may keep its name."
)
_preferred: set[str] = set()


def main() -> None:
    """Run the `ebcm` command."""
    _prefer(*_SHARED)
    try:
        import_module("flows.cli").main()
    finally:
        gc.freeze()  # or Python would spend a second at exit on collecting what it imported


def __getattr__(name: str) -> Any:
    """Give `__version__`, and `sweep_flow` for a deployment's entry point."""
    if name == "__version__":
        return import_module("importlib.metadata").version("ebcm-sweep")
    if name == "sweep_flow":
        _prefer(*_SHARED)
        return sys.modules["flows"].sweep_flow
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def call_pickled(call: bytes) -> Any:
    """Run a function with its arguments, on a worker that may have started in any folder."""
    _prefer("storage", "sweeps")
    function, arguments = pickle.loads(call)
    return function(*arguments)


def child_environment() -> dict[str, str]:
    """Return the variables that keep a child process from importing the user's code for ours."""
    entries = without_users_code(filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
    return {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(entries)}


def without_users_code(path: Iterable[str]) -> list[str]:
    """Return the entries of an import path that hold nothing under one of our names."""
    return [entry for entry in path if not any(_users_code(entry, name) for name in _SHARED)]


class SharedPath(Sequence[str]):
    """The `__path__` of one of our packages, which lets in the user's folders of the same name.

    Python would hide a folder without `__init__.py` behind our package, wherever it is.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def _folders(self) -> list[str]:
        found = (_users_code(entry, self._name) for entry in sys.path)
        theirs = list(dict.fromkeys(str(path) for path in found if path and path.is_dir()))
        ours = str(_ROOT / self._name)
        return [ours, *theirs] if self._name in _preferred else [*theirs, ours]

    def __iter__(self) -> Iterator[str]:
        return iter(self._folders())

    def __getitem__(self, index: Any) -> Any:
        return self._folders()[index]

    def __len__(self) -> int:
        return len(self._folders())


def public_name(package: str, name: str, modules: Mapping[str, str]) -> Any:
    """Import a package's name on first use, so that the package itself imports nothing."""
    if name == "__version__":
        return __getattr__(name)
    if name not in modules:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    with clashes_explained():
        return getattr(import_module(modules[name]), name)


@contextlib.contextmanager
def clashes_explained() -> Iterator[None]:
    """Name the user's file if an import fails since it was taken for one of ours."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        _refuse_impostors(_SHARED, error)
        raise


def _refuse_impostors(packages: Sequence[str], cause: Exception | None = None) -> None:
    for package in packages:
        parts = [f"{package}.{path.stem}" for path in (_ROOT / package).iterdir()]
        for name in package, *parts:
            file = getattr(sys.modules.get(name), "__file__", None)
            if file and not Path(file).resolve().is_relative_to(_ROOT / package):
                raise ImportError(f"{file} hides ebcm-sweep's own `{name}`. {_REMEDY}") from cause


def _prefer(*packages: str) -> None:
    """Import our packages, whatever else on the path has their names."""
    if _preferred.issuperset(packages):
        return
    _refuse_impostors(packages)
    sys.path.insert(0, str(_ROOT))
    try:
        for name in packages:
            import_module(name)
    finally:
        sys.path.remove(str(_ROOT))
    _preferred.update(packages)


def _users_code(entry: str, name: str) -> Path | None:
    """Return the module or folder of this name in an entry of the path, unless it is ours."""
    folder = Path(entry).absolute()
    spec = PathFinder.find_spec(name, [str(folder)])
    if spec is None or (folder / "ebcm_core").is_dir():
        return None
    return folder / name if spec.submodule_search_locations else Path(spec.origin or "")
