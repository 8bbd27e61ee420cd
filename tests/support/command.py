"""The `ebcm` command, run in this process through its real entry point."""

import contextlib
import io
from typing import NamedTuple
from unittest import mock

import pytest

from flows.cli import main


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str


def ebcm(*words):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["ebcm", *map(str, words)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return CommandResult(stop.value.code, out.getvalue(), err.getvalue())
