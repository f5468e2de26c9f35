"""Runs the huedense program that is installed with this package, and gives its result or raises its error."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from huedense._errors import (
    FailedError,
    HuedenseError,
    InfeasibleError,
    InvalidError,
    NoInputError,
    StoppedError,
)
from huedense._notebook import evaluate, find
from huedense._process import Process, binary
from huedense._results import Evaluation, Found
from huedense._summary import Cases, Color, Graph, Group, Input, Summary

__all__ = [
    "Cases",
    "Color",
    "Evaluation",
    "FailedError",
    "Found",
    "Graph",
    "Group",
    "HuedenseError",
    "InfeasibleError",
    "Input",
    "InvalidError",
    "NoInputError",
    "StoppedError",
    "Summary",
    "binary",
    "check",
    "evaluate",
    "find",
    "run",
]


def run(
    job: str | os.PathLike[str] | None = None,
    *,
    vars: Mapping[str, object] | None = None,
    memory_limit: str | int | None = None,
    env: Mapping[str, str] | None = None,
    **settings: object,
) -> Summary:
    """Reads, colors, solves and publishes.

    `settings` are any other flags, with _ for -, as in `output="nodes.parquet", at_least={"high_value": 30}`. `env` is
    added to this process's environment. The log goes to the logger named huedense.
    """
    process = Process("run", job, {"vars": vars, "memory_limit": memory_limit, **settings}, env)
    return Summary.from_json(process.wait())


def check(
    job: str | os.PathLike[str] | None = None,
    *,
    vars: Mapping[str, object] | None = None,
    memory_limit: str | int | None = None,
    env: Mapping[str, str] | None = None,
    **settings: object,
) -> dict[str, Any]:
    """Does all that `run` does before it reads a row, and gives the command's JSON."""
    return Process("check", job, {"vars": vars, "memory_limit": memory_limit, **settings}, env).wait()
