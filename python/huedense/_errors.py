"""One exception for each exit code."""

from __future__ import annotations

import signal
from collections.abc import Mapping, Sequence
from typing import Any

# A shell reports a death by signal N as this plus N, and so does the program when it stops by itself.
SIGNAL_CODES_START = 128


class HuedenseError(Exception):
    """A run that ended without success. `status` and `warnings` are those of its JSON line."""

    def __init__(self, message: str, exit_code: int, status: str, warnings: Sequence[str] = ()) -> None:
        # All go to the base class, so that the error can be pickled across processes.
        super().__init__(message, exit_code, status, warnings)
        self.message = message
        self.exit_code = exit_code
        self.status = status
        self.warnings = list(warnings)

    def __str__(self) -> str:
        return self.message


class FailedError(HuedenseError):
    """Exit code 1: storage, network or resources. A retry may help."""


class InvalidError(HuedenseError):
    """Exit code 2: the job, the SQL or the data is wrong."""


class InfeasibleError(HuedenseError):
    """Exit code 3: no group meets the requirements, or none was found."""


class NoInputError(HuedenseError):
    """Exit code 4: the input is not there, or not complete. It may be late."""


class StoppedError(HuedenseError):
    """A signal ended the run, and the exit code is 128 plus its number. A retry may help."""


CLASSES: dict[int, type[HuedenseError]] = {1: FailedError, 2: InvalidError, 3: InfeasibleError, 4: NoInputError}


def error_for(return_code: int, reply: Mapping[str, Any] | None, last_line: str) -> HuedenseError:
    """`return_code` is subprocess's, which is negative after a signal that was not caught."""
    if return_code < 0:
        number = -return_code
        message = f"huedense was ended by signal {number} ({signal.strsignal(number)})"
        if number == signal.SIGKILL:
            message += ". If memory ran out, set memory_limit below what the task may use"
        return StoppedError(message, SIGNAL_CODES_START + number, "interrupted")

    kind = StoppedError if return_code > SIGNAL_CODES_START else CLASSES.get(return_code, FailedError)
    if reply is None or "error" not in reply:
        return kind(f"huedense ended with code {return_code} and no summary: {last_line}", return_code, "failed")
    return kind(reply["error"], return_code, reply["status"], reply["warnings"])
