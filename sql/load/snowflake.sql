-- Loads one day's nodes from an external stage named results, replacing that day.
-- Set the day, and give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id STRING, label STRING, group_id BIGINT, node STRING, side STRING,
    degree BIGINT, weight DOUBLE, required_edges BIGINT, role STRING, component BIGINT
);

-- One block, since after a failed statement a plain transaction stays open, and its DELETE would be committed.
EXECUTE IMMEDIATE $$
BEGIN
    -- A CREATE would commit an open transaction, so the file is staged first.
    CREATE OR REPLACE TEMPORARY TABLE ring_nodes_staged AS SELECT * FROM ring_nodes LIMIT 0;
    -- Only a file that FILES names is an error when it is missing.
    COPY INTO ring_nodes_staged FROM @results/ring_nodes/2026-03-05/
        FILES = ('nodes.parquet')
        FILE_FORMAT = (TYPE = PARQUET USE_LOGICAL_TYPE = TRUE)
        MATCH_BY_COLUMN_NAME = CASE_INSENSITIVE
        ON_ERROR = ABORT_STATEMENT;
    -- The cast fails, and shows the message, if any row has another label or none.
    SELECT CAST(max(CASE WHEN label = '2026-03-05' THEN '0' ELSE 'the label in the file is not the day' END) AS INTEGER)
    FROM ring_nodes_staged;
    BEGIN TRANSACTION;
    DELETE FROM ring_nodes WHERE label = '2026-03-05';
    INSERT INTO ring_nodes SELECT * FROM ring_nodes_staged;
    COMMIT;
EXCEPTION
    WHEN OTHER THEN
        ROLLBACK;
        RAISE;
END;
$$;
