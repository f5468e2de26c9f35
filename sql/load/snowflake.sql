-- Loads one day's nodes from an external stage named results, replacing that day.
-- Set the day, and give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id STRING, label STRING, group_id BIGINT, node STRING, side STRING,
    degree BIGINT, weight DOUBLE, required_edges BIGINT, role STRING, component BIGINT
);

BEGIN;
DELETE FROM ring_nodes WHERE label = '2026-03-05';
-- Without FORCE, a rerun that wrote the same bytes would be skipped after the DELETE.
COPY INTO ring_nodes FROM @results/ring_nodes/2026-03-05/nodes.parquet
    FILE_FORMAT = (TYPE = PARQUET USE_LOGICAL_TYPE = TRUE)
    MATCH_BY_COLUMN_NAME = CASE_INSENSITIVE
    FORCE = TRUE;
COMMIT;
