-- Loads one day's nodes from an external stage named results, replacing that day.
-- Set the day, and give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id STRING, label STRING, group_id BIGINT, node STRING, side STRING,
    degree BIGINT, weight DOUBLE, required_edges BIGINT, role STRING, component BIGINT
);

-- One block, since after a failed statement a plain transaction stays open, and its DELETE would be committed.
EXECUTE IMMEDIATE $$
BEGIN
    BEGIN TRANSACTION;
    DELETE FROM ring_nodes WHERE label = '2026-03-05';
    -- Only a file that FILES names is an error when it is missing.
    -- Without FORCE, a rerun that wrote the same bytes would be skipped after the DELETE.
    COPY INTO ring_nodes FROM @results/ring_nodes/2026-03-05/
        FILES = ('nodes.parquet')
        FILE_FORMAT = (TYPE = PARQUET USE_LOGICAL_TYPE = TRUE)
        MATCH_BY_COLUMN_NAME = CASE_INSENSITIVE
        ON_ERROR = ABORT_STATEMENT
        FORCE = TRUE;
    COMMIT;
EXCEPTION
    WHEN OTHER THEN
        ROLLBACK;
        RAISE;
END;
$$;
