"""The names, signatures, flags and spec keys that every later release must keep.

To record an addition, run this file as a script and check that the diff removes nothing.
"""

import dataclasses
import inspect
import typing
from functools import cached_property
from pathlib import Path

import typer.main
from pydantic import BaseModel

import ebcm_core
import ebcm_sweep
import flows
import storage
import sweeps
from flows.cli import app
from storage.analysis.accessor import SweepAccessor

LISTING = Path(__file__).parent / "data" / "public_interface.txt"


def signature(function):
    whole = inspect.signature(function)
    empty = inspect.Parameter.empty
    bare = [p.replace(annotation=empty) for p in whole.parameters.values() if p.name != "self"]
    return str(whole.replace(parameters=bare, return_annotation=empty))


def members(name, cls):
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(cls) if f.name[0] != "_")
    for key, member in vars(cls).items():
        if key.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            yield f"{name}.{key}"
        elif inspect.isroutine(member):
            yield f"{name}.{key}{signature(getattr(cls, key))}"


def python_names():
    built_by_users = (
        ebcm_core.Core,
        ebcm_core.Ellipsoid,
        ebcm_core.Material,
        ebcm_core.TensorMaterial,
    )
    for package in ebcm_core, storage, sweeps, flows:
        for key in package.__all__:
            name, value = f"{package.__name__}.{key}", getattr(package, key)
            if not inspect.isclass(value):
                yield name + (signature(getattr(value, "fn", value)) if callable(value) else "")
            elif issubclass(value, Exception):
                yield f"{name}: {value.__base__.__name__}"
            else:
                constructed = value in (*built_by_users, ebcm_core.PlaneWave)
                yield name + (signature(value) if constructed else "")
                yield from members(name, value)
    yield from (f"ebcm_sweep.{key}" for key in ebcm_sweep.__all__)
    solution = ebcm_core.solve(ebcm_core.Ellipsoid(1, 1), ebcm_core.Material(2), 1)
    held = (key for key in ebcm_core.Solution.__annotations__ if hasattr(solution, key))
    yield from (f"ebcm_core.Solution.{key}" for key in held if key[0] != "_")
    yield from members("ds.ebcm", SweepAccessor)


def flags():
    group = typer.main.get_command(app)
    for name, command in {
        "ebcm": group,
        **{f"ebcm {k}": c for k, c in group.commands.items()},
    }.items():
        assert "Example" in command.help, f"{name} --help has no example"
        for parameter in command.params:
            yield from (f"{name} {option}" for option in parameter.opts + parameter.secondary_opts)


def spec_keys(model, prefix="spec "):
    def tables(annotation):
        if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
            yield annotation
        for argument in typing.get_args(annotation):
            yield from tables(argument)

    for key, field in model.model_fields.items():
        yield prefix + key
        for table in tables(field.annotation):
            if "start" in table.model_fields:
                yield from spec_keys(table, "spec range ")
            else:
                yield from spec_keys(table, f"{prefix}{key}.")


def interface():
    return sorted({*python_names(), *flags(), *spec_keys(sweeps.Spec)})


def test_the_public_interface_is_the_listed_one():
    assert interface() == LISTING.read_text().splitlines()


if __name__ == "__main__":
    LISTING.write_text("\n".join(interface()) + "\n")
