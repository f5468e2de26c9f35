"""Finds each day's ring with huedense, and loads it into DuckDB. For Airflow 3.

The workers' environment says where things are:

    HUEDENSE_HOME       a folder that holds this project's pipelines/ and sql/
    HUEDENSE_LAKE       the folder or s3:// prefix above payments/day=YYYY-MM-DD/
    HUEDENSE_RESULTS    the folder or s3:// prefix for the output
    HUEDENSE_WAREHOUSE  the DuckDB file
    HUEDENSE_BIN        the binary, if it is not on the PATH
"""

import json
import os
from datetime import timedelta
from pathlib import Path
from typing import Any

import pendulum
from airflow.providers.standard.hooks.subprocess import SubprocessHook
from airflow.sdk import Asset, CronDataIntervalTimetable, dag, get_current_context, task
from airflow.sdk.exceptions import AirflowException, AirflowFailException, AirflowSkipException

ZONE = "Europe/Stockholm"
HOME = Path(os.environ.get("HUEDENSE_HOME", "/opt/huedense"))
LAKE = os.environ.get("HUEDENSE_LAKE", "/srv/data/lake")
RESULTS = os.environ.get("HUEDENSE_RESULTS", "/srv/data/results")
WAREHOUSE = os.environ.get("HUEDENSE_WAREHOUSE", "/srv/data/warehouse.duckdb")
# Known by its URI alone, since Airflow fails a task whose asset keeps its name but moves.
RING_NODES = Asset(f"{RESULTS}/ring_nodes")

MAY_PASS = 1
NO_INPUT = 4


@dag(
    # A plain "@daily" would give each run an empty data interval.
    schedule=CronDataIntervalTimetable("0 0 * * *", timezone=ZONE),
    start_date=pendulum.datetime(2026, 1, 1, tz=ZONE),
    # Past days run with `airflow backfill create`. Each day replaces only its own rows.
    catchup=False,
    max_active_runs=4,
)
def huedense_daily() -> None:
    @task(
        retries=3,
        retry_delay=timedelta(minutes=2),
        retry_exponential_backoff=2,
        execution_timeout=timedelta(hours=2),
        outlets=[RING_NODES],
        multiple_outputs=False,
    )
    def find_ring() -> dict[str, Any]:
        context = get_current_context()
        start = context.get("data_interval_start")
        if start is None:
            raise AirflowFailException("This run has no data interval. Trigger it with a logical date.")
        variables = {"day": pendulum.instance(start).in_timezone(ZONE).date(), "lake": LAKE, "results": RESULTS}
        command = [os.environ.get("HUEDENSE_BIN", "huedense"), "run", str(HOME / "pipelines/daily.toml")]
        command += [f"--set={name}={value}" for name, value in variables.items()]

        hook = SubprocessHook()
        try:
            result = hook.run_command(command)
        finally:
            # On a timeout or a kill, the stage must not outlive its task.
            if hook.sub_process is not None and hook.sub_process.poll() is None:
                hook.sub_process.terminate()
        if result.exit_code == NO_INPUT:
            raise AirflowSkipException(result.output)
        if result.exit_code == MAY_PASS:
            raise AirflowException(result.output)
        if result.exit_code != 0:
            raise AirflowFailException(f"Exit code {result.exit_code}, which a retry will not mend: {result.output}")
        summary: dict[str, Any] = json.loads(result.output)
        return summary

    # One process at a time can write to a DuckDB file.
    @task(max_active_tis_per_dag=1)
    def load_into_duckdb(summary: dict[str, Any]) -> None:
        import duckdb

        day = summary["label"]
        with duckdb.connect(WAREHOUSE) as warehouse:
            if RESULTS.startswith("s3://"):
                warehouse.execute("CREATE SECRET (TYPE s3, PROVIDER credential_chain)")
            warehouse.execute("SET VARIABLE day = ?", [day])
            warehouse.execute("SET VARIABLE nodes = ?", [f"{RESULTS}/ring_nodes/{day}/nodes.parquet"])
            warehouse.execute((HOME / "sql/load/duckdb.sql").read_text())

    load_into_duckdb(find_ring())  # type: ignore[arg-type]  # Airflow passes the XCom's value at run time.


huedense_daily()
