"""An operator for Airflow 2.10 and later."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from huedense._errors import InfeasibleError, InvalidError, NoInputError
from huedense._process import Process

if TYPE_CHECKING:
    from airflow.sdk import BaseSensorOperator, PokeReturnValue
    from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException
else:
    try:
        from airflow.sdk import BaseSensorOperator, PokeReturnValue
    except ImportError:  # Before Airflow 3.
        from airflow.sensors.base import BaseSensorOperator, PokeReturnValue
    try:
        from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException
    except ImportError:  # Before Airflow 3.2.
        from airflow.exceptions import AirflowFailException, AirflowSkipException

__all__ = ["HuedenseOperator"]

DEFAULT_RETRIES = 3


class HuedenseOperator(BaseSensorOperator):
    """Runs a job, and returns its summary as a dict.

    It is a sensor: while the input is missing it tries again every `poke_interval`, holding no worker slot in
    between, and it fails after `timeout`. Exit code 1 and death by a signal use the task's `retries`. Codes 2 and 3
    fail the task at once. `soft_fail` turns only the end of the wait for input into a skip.

    `job`, `vars`, `memory_limit`, `settings` and `env` are as for `huedense.run`, and are templated. Airflow stores
    templated values, so put secrets in `env` only through a connection or a variable, which it masks.
    """

    template_fields: Sequence[str] = ("job", "vars", "memory_limit", "settings", "env")

    def __init__(
        self,
        *,
        job: str | os.PathLike[str],
        vars: Mapping[str, object] | None = None,
        memory_limit: str | int | None = None,
        settings: Mapping[str, object] | None = None,
        env: Mapping[str, str] | None = None,
        # Half a day, so that a daily job fails before the next one is due.
        timeout: timedelta | float = timedelta(hours=12),
        poke_interval: timedelta | float = timedelta(minutes=5),
        mode: str = "reschedule",
        retries: int = DEFAULT_RETRIES,
        **kwargs: Any,
    ) -> None:
        super().__init__(timeout=timeout, poke_interval=poke_interval, mode=mode, retries=retries, **kwargs)
        # Airflow renders text, and not paths.
        self.job = os.fspath(job) if isinstance(job, os.PathLike) else job
        self.vars = vars
        self.memory_limit = memory_limit
        self.settings = settings
        self.env = env
        self._process: Process | None = None
        self._is_killed = False
        self._provenance: dict[str, Any] | None = None

    @classmethod
    def partial(cls, **kwargs: Any) -> Any:
        """In Airflow 2.10 and 3.0, a mapped task does not take the defaults of `__init__`."""
        partial = super().partial(**kwargs)
        owners = [partial.kwargs.get("dag"), partial.kwargs.get("task_group")]
        given = [kwargs, kwargs.get("default_args"), *(owner.default_args for owner in owners if owner is not None)]
        if not any("retries" in (arguments or {}) for arguments in given):
            partial.kwargs["retries"] = DEFAULT_RETRIES
        return partial

    def execute(self, context: Any) -> Any:
        try:
            return super().execute(context)
        except AirflowSkipException as skip:
            # `soft_fail` is meant for input that never comes. It also turns the error of an invalid or a hung job
            # into a skip, which counts as a success.
            if skip.__cause__ is None or self.never_fail:
                raise
            raise skip.__cause__ from None

    def poke(self, context: Any) -> PokeReturnValue:
        settings = {"vars": self.vars, "memory_limit": self.memory_limit, **(self.settings or {})}
        self._process = Process("run", self.job, settings, self.env)
        # The kill may have come while there was no process to stop.
        if self._is_killed:
            self._process.stop()
        log: Any = self.log
        try:
            summary = self._process.wait(log)
            self._provenance = summary.get("provenance")
            return PokeReturnValue(is_done=True, xcom_value=summary)
        except NoInputError:
            return PokeReturnValue(is_done=False)
        except (InvalidError, InfeasibleError) as error:
            raise AirflowFailException(f"{error} (exit code {error.exit_code}, which a retry will not mend)") from None
        finally:
            self._process = None

    def on_kill(self) -> None:
        self._is_killed = True
        if self._process is not None:
            self._process.stop()

    def get_openlineage_facets_on_complete(self, task_instance: Any) -> Any:
        """The datasets of a run that succeeded. Only Airflow's OpenLineage provider calls this."""
        from airflow.providers.openlineage.extractors import OperatorLineage
        from openlineage.client.event_v2 import Dataset

        if self._provenance is None:
            return OperatorLineage()
        tables = [location for locations in self._provenance["inputs"].values() for location in locations]
        inputs = [*tables, *self._provenance["lists"].values()]
        return OperatorLineage(
            inputs=[Dataset(*dataset_name(location)) for location in inputs],
            outputs=[Dataset(*dataset_name(location)) for location in self._provenance["outputs"].values()],
        )


def dataset_name(location: str) -> tuple[str, str]:
    """Its namespace and its name, as OpenLineage spells them. A Delta Lake table's version is no part of either."""
    location = re.sub(r"@v\d+$", "", location)
    if not location.startswith("s3://"):
        return "file", location.rstrip("/") or "/"
    bucket, _, key = location.removeprefix("s3://").partition("/")
    return f"s3://{bucket}", key.rstrip("/") or "/"
