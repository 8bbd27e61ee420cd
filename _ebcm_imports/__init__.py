"""Keeping our packages apart from users' modules of the same names.

Users have code of their own named `flows`, `storage` or `sweeps`. In their programs theirs comes
first, and in our processes ours does. This package is below all others and imports none of them.
"""

import contextlib
import os
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parents[1]
_SHARED = ("storage", "sweeps", "flows")
_REMEDY = (
    "Rename it, or run the sweep with the `ebcm` command, which works from any folder. "
    "A folder without __init__.py may keep its name."
)
_preferred: set[str] = set()


def call_pickled(call: bytes) -> Any:
    """Run a function with its arguments, on a worker that may have started in any folder."""
    prefer_ours(("storage", "sweeps"))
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
    """Return `package.name` from its module in `modules`, which is imported only at this call."""
    if name == "__version__":
        return import_module("importlib.metadata").version("ebcm-sweep")
    if name not in modules:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    with clashes_explained():
        module = import_module(modules[name])
    _refuse_if_hidden(modules[name])  # the user's module could have this very name too
    with clashes_explained():
        return getattr(module, name)


@contextlib.contextmanager
def clashes_explained() -> Iterator[None]:
    """Name the user's file if an import fails because that file was taken for one of ours."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        _refuse_clashes(_SHARED, error)
        raise


def _refuse_clashes(packages: Sequence[str], cause: Exception | None = None) -> None:
    for package in packages:
        for name in package, *(f"{package}.{path.stem}" for path in (_ROOT / package).iterdir()):
            _refuse_if_hidden(name, cause)


def _refuse_if_hidden(name: str, cause: Exception | None = None) -> None:
    """Raise ImportError if the module that was imported under this name is not ours."""
    file, package = getattr(sys.modules.get(name), "__file__", None), name.partition(".")[0]
    if file and package in _SHARED and not Path(file).resolve().is_relative_to(_ROOT / package):
        raise ImportError(f"{file} hides ebcm-sweep's own `{name}`. {_REMEDY}") from cause


def prefer_ours(packages: Sequence[str] = _SHARED) -> None:
    """Import our packages, whatever else on the path has their names."""
    if _preferred.issuperset(packages):
        return
    _refuse_clashes(packages)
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
