-- Loads one day's cases, replacing that day, as duckdb.sql loads its nodes. For DuckDB 1.4 and later. First:
--   SET VARIABLE day = '2026-03-05';
--   SET VARIABLE cases = 'results/ring_cases/2026-03-05/cases.parquet';
-- Each day holds every case that is remembered, so the latest label gives the state of all of them.
CREATE TABLE IF NOT EXISTS ring_cases AS
SELECT * FROM read_parquet(getvariable('cases'), hive_partitioning = false) LIMIT 0;

MERGE INTO ring_cases
USING (
    SELECT * FROM read_parquet(getvariable('cases'), hive_partitioning = false)
    WHERE CASE WHEN label = getvariable('day') THEN true ELSE error('the file''s label is not the day') END
) AS loaded ON false
WHEN NOT MATCHED BY SOURCE AND ring_cases.label = getvariable('day') THEN DELETE
WHEN NOT MATCHED BY TARGET THEN INSERT;
