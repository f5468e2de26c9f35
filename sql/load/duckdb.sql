-- Loads one day's nodes, replacing that day. First:
--   SET VARIABLE day = '2026-03-05';
--   SET VARIABLE nodes = 'results/ring_nodes/2026-03-05/nodes.parquet';
-- The day is given apart from the file, so that an empty result also clears it.
BEGIN;
CREATE TABLE IF NOT EXISTS ring_nodes AS
SELECT * FROM read_parquet(getvariable('nodes'), hive_partitioning = false) LIMIT 0;
DELETE FROM ring_nodes WHERE label = getvariable('day');
INSERT INTO ring_nodes SELECT * FROM read_parquet(getvariable('nodes'), hive_partitioning = false);
COMMIT;
