-- Loads one day's nodes, replacing that day. For DuckDB 1.4 and later. First:
--   SET VARIABLE day = '2026-03-05';
--   SET VARIABLE nodes = 'results/ring_nodes/2026-03-05/nodes.parquet';
-- The day is given apart from the file, so that an empty result also clears it.
CREATE TABLE IF NOT EXISTS ring_nodes AS
SELECT * FROM read_parquet(getvariable('nodes'), hive_partitioning = false) LIMIT 0;

-- One statement, since a missing file does not abort a transaction, and a DELETE before it would be committed.
MERGE INTO ring_nodes
USING (
    SELECT * FROM read_parquet(getvariable('nodes'), hive_partitioning = false)
    WHERE CASE WHEN label = getvariable('day') THEN true ELSE error('the file''s label is not the day') END
) AS loaded ON false
WHEN NOT MATCHED BY SOURCE AND ring_nodes.label = getvariable('day') THEN DELETE
WHEN NOT MATCHED BY TARGET THEN INSERT;
