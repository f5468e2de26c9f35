"""Finds each day's rings with huedense, and loads their nodes and cases into DuckDB. For Airflow 3.2 and later.

The workers need the packages huedense and duckdb. Their environment says where things are:

    HUEDENSE_HOME       a folder that holds this project's pipelines/ and sql/
    HUEDENSE_LAKE       the folder or s3:// prefix above payments/, which is Parquet or Delta Lake, partitioned by day
    HUEDENSE_RESULTS    the folder or s3:// prefix for the output
    HUEDENSE_WAREHOUSE  the DuckDB file
"""

import os
from datetime import timedelta
from pathlib import Path
from typing import Any

import pendulum
from airflow.sdk import Asset, CronDataIntervalTimetable, dag, task

from huedense.airflow import HuedenseOperator

ZONE = "Europe/Stockholm"
HOME = Path(os.environ.get("HUEDENSE_HOME", "/opt/huedense"))
LAKE = os.environ.get("HUEDENSE_LAKE", "/srv/data/lake")
RESULTS = os.environ.get("HUEDENSE_RESULTS", "/srv/data/results")
WAREHOUSE = os.environ.get("HUEDENSE_WAREHOUSE", "/srv/data/warehouse.duckdb")
# Airflow's own `ds` is the date in UTC, where this day starts on the one before. A run that is triggered with no
# logical date has no interval, and takes the last whole day.
DAY = (
    "{{ dag_run.data_interval_start.astimezone(dag.timezone).date() if dag_run.data_interval_start"
    " else dag_run.run_after.astimezone(dag.timezone).date() - macros.timedelta(days=1) }}"
)


@dag(
    # A plain "@daily" would give each run an empty data interval.
    schedule=CronDataIntervalTimetable("0 0 * * *", timezone=ZONE),
    start_date=pendulum.datetime(2026, 1, 1, tz=ZONE),
    # Past days run with `airflow backfill create`. Each day replaces only its own rows.
    catchup=False,
    max_active_runs=1,
    default_args={"retries": 3, "retry_delay": timedelta(minutes=2), "retry_exponential_backoff": 2},
)
def huedense_daily() -> None:
    find_ring = HuedenseOperator(
        task_id="find_ring",
        job=HOME / "pipelines/daily.toml",
        vars={"day": DAY, "lake": LAKE, "results": RESULTS},
        # Each day goes on from the cases of the day before, so a late or failed day holds back the later ones.
        depends_on_past=True,
        # Tasks share a worker, so none may count on all of its memory.
        memory_limit="4GB",
        poke_interval=timedelta(minutes=5),
        timeout=timedelta(hours=12),
        execution_timeout=timedelta(hours=2),
        # Known by its URI alone, since Airflow fails a task whose asset keeps its name but moves.
        outlets=[Asset(f"{RESULTS}/ring_nodes")],
    )

    # A DuckDB file takes one writer, and only while no one reads it. The retries wait for readers.
    @task(max_active_tis_per_dag=1)
    def load_into_duckdb(summary: Any) -> None:
        import duckdb

        day = summary["label"]
        with duckdb.connect(WAREHOUSE) as warehouse:
            if RESULTS.startswith("s3://"):
                # DuckDB ignores AWS_ENDPOINT_URL. For another server than AWS, add ENDPOINT here.
                warehouse.execute("CREATE SECRET (TYPE s3, PROVIDER credential_chain)")
            warehouse.execute("SET VARIABLE day = ?", [day])
            warehouse.execute("SET VARIABLE nodes = ?", [f"{RESULTS}/ring_nodes/{day}/nodes.parquet"])
            warehouse.execute("SET VARIABLE cases = ?", [f"{RESULTS}/ring_cases/{day}/cases.parquet"])
            warehouse.execute((HOME / "sql/load/duckdb.sql").read_text())
            warehouse.execute((HOME / "sql/load/duckdb_cases.sql").read_text())

    load_into_duckdb(find_ring.output)


huedense_daily()
