"""The cluster settings file: any Dask cluster class, its arguments, and how to scale it."""

from __future__ import annotations

import contextlib
import inspect
import os
import tomllib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from distributed import LocalCluster, Status
from distributed.deploy import Cluster
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ebcm_core import InputError
from flows.clusters.slurm_queue import cluster_aware
from sweeps.execution.watch import ClusterError

_INSTALL = {
    "dask_jobqueue": "Run: pip install dask-jobqueue",
    "dask_kubernetes": "Run: pip install dask-kubernetes",
}


class Adapt(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    minimum: int = Field(0, ge=0)
    maximum: int = Field(ge=1)


class ClusterSettings(BaseModel):
    """The content of a settings file."""

    model_config = ConfigDict(extra="forbid", strict=True)

    class_name: str = Field(alias="class")
    arguments: dict[str, Any] = {}
    workers: int | None = Field(None, ge=1)
    adapt: Adapt | None = None

    @model_validator(mode="after")
    def _one_way_to_scale(self) -> Self:
        if self.adapt and self.workers:
            raise ValueError("give workers or [adapt], not both")
        if self.adapt and self.adapt.minimum > self.adapt.maximum:
            raise ValueError("adapt.minimum is above adapt.maximum")
        return self

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Read and check a file, down to the existence of the class."""
        try:
            settings = cls.model_validate(tomllib.loads(Path(path).read_text("utf-8-sig")))
            settings.cluster_class()
        except OSError as error:
            raise InputError(f"Cannot read the cluster settings {path}: {error.strerror}") from None
        except ValidationError as error:
            faults = "; ".join(map(_describe, error.errors()))
            raise InputError(f"{path}: {faults}") from None
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        return settings

    @property
    def first_workers(self) -> int | None:
        """How many workers to ask for before the work is known."""
        if not self.adapt:
            return self.workers
        started = min(self.arguments.get("n_workers", 0), self.adapt.maximum)
        return max(1, self.adapt.minimum, started)

    @property
    def most_workers(self) -> int | None:
        return self.adapt.maximum if self.adapt else self.workers

    def cluster_class(self) -> type[Cluster]:
        module, _, name = self.class_name.rpartition(".")
        try:
            found = getattr(import_module(module), name, None) if module.strip(".") else None
        except (ImportError, TypeError) as error:
            advice = _INSTALL.get(module.partition(".")[0], "")
            raise InputError(f"class = {self.class_name!r}: {error}. {advice}".strip()) from None
        if not (inspect.isclass(found) and issubclass(found, Cluster)):
            raise InputError(
                f"class = {self.class_name!r} is not a Dask cluster class, "
                "such as 'dask_jobqueue.SLURMCluster'"
            )
        return found

    @contextlib.contextmanager
    def start(self) -> Iterator[Cluster]:
        """Create the cluster, ask for its first workers, and close it afterwards."""
        cluster_class: Any = self.cluster_class()
        arguments = self.arguments
        if issubclass(cluster_class, LocalCluster):
            arguments = {"dashboard_address": "127.0.0.1:8787"} | arguments
        job_class = getattr(cluster_class, "job_cls", None)  # dask-jobqueue's
        if getattr(job_class, "submit_command", "").startswith("sbatch"):
            arguments = {"job_cls": cluster_aware(job_class)} | arguments
        with contextlib.ExitStack() as stack:
            try:
                cluster = cluster_class(**arguments)
                stack.callback(_close, cluster)
                if self.first_workers:
                    cluster.scale(self.first_workers)
            except Exception as error:  # any class, so any error
                raise ClusterError(f"{self.class_name} did not start: {error}") from error
            yield cluster


def _close(cluster: Cluster) -> None:
    # Having closed everything, Dask asserts that each job is closed, which a refused one is not.
    with contextlib.suppress(AssertionError):
        cluster.close()
    cluster.status = Status.closed  # or Dask tries again at exit


def _describe(fault: Any) -> str:
    key = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        return (
            f"unknown key {key}. The keys are class, workers, adapt.minimum, adapt.maximum and "
            "arguments, which holds those of the class"
        )
    if fault["type"] == "missing":
        return f"{key} is missing"
    return f"{key} = {fault['input']!r}: {fault['msg']}" if key else str(fault["ctx"]["error"])
