"""Finds the program, runs it, and sees to it that it does not outlive its caller."""

from __future__ import annotations

import importlib.metadata
import json
import logging
import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from huedense._errors import error_for
from huedense._flags import flags, wrong_type

# The program stops within 2 s of SIGTERM, and Airflow sends SIGKILL after 5.
SECONDS_TO_STOP = 4
# An error is raised, and it is for the caller to say how grave it is.
LEVELS = {"ERROR": logging.INFO, "WARN": logging.WARNING, "INFO": logging.INFO}


def binary() -> str:
    """The path of the program: HUEDENSE_BIN if that is set, and otherwise the one installed with this package."""
    if chosen := os.environ.get("HUEDENSE_BIN"):
        return chosen
    packages = Path(__file__).parent.parent
    # `pip install --target` puts it here, and records another place.
    places = [packages / "bin" / "huedense"]
    for distribution in importlib.metadata.distributions(name="huedense", path=[str(packages)]):
        places += [Path(str(file.locate())) for file in distribution.files or [] if file.name == "huedense"]
    for place in places:
        if place.is_file():
            return os.path.abspath(place)
    raise FileNotFoundError("the huedense program is not beside its package. Install the wheel, or set HUEDENSE_BIN")


class Process:
    """A command that has been started."""

    def __init__(
        self,
        command: str,
        job: str | os.PathLike[str] | None,
        settings: Mapping[str, object],
        env: Mapping[str, str] | None,
    ) -> None:
        words = [binary(), command, "--log-format=json", "--stop-with-stdin", *flags(settings)]
        if job is not None:
            if not isinstance(job, str | os.PathLike | bytes):
                raise wrong_type("job", job, "Give it the path of a job file. For a table in memory, use huedense.find")
            words += ["--", os.fspath(job)]
        self._child = subprocess.Popen(
            words,
            env={**os.environ, **(env or {})},
            # Nothing is written to it. It closes when this process dies, however that happens.
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def stop(self) -> None:
        """Makes `wait` raise soon. It does not block, so a signal handler may call it."""
        self._child.terminate()

    def wait(self, log: logging.Logger | None = None) -> dict[str, Any]:
        """The command's JSON, if it succeeds."""
        with self._child as child:
            try:
                reply, last_line = self._follow(log or logging.getLogger("huedense"))
                child.wait()
            except BaseException:
                # Ctrl-C, or a scheduler's timeout.
                self._end()
                raise
        if child.returncode != 0 or reply is None:
            raise error_for(child.returncode, reply, last_line)
        return reply

    def _follow(self, log: logging.Logger) -> tuple[dict[str, Any] | None, str]:
        """Logs each line as it comes. Gives the reply, if there was one, and the last line."""
        reply = None
        line = ""
        for line in self._child.stdout or []:
            record = json_object(line)
            if "status" in record:
                reply = record
            elif "message" in record:
                log.log(LEVELS.get(record["level"], logging.DEBUG), "%s", record["message"])
            elif line.strip():
                log.info("%s", line.rstrip())
        return reply, line.strip()

    def _end(self) -> None:
        self._child.terminate()
        try:
            self._child.communicate(timeout=SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self._child.kill()


def json_object(line: str) -> dict[str, Any]:
    """Empty for a line of plain text."""
    try:
        value = json.loads(line)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
