-- Loads one day's nodes, replacing that day. For Spark 3.5 and later. The variables are day and nodes:
--   spark-sql -d day=2026-03-05 -d nodes=s3a://warehouse/ring_nodes/2026-03-05/nodes.parquet -f spark.sql
-- Give node the type of your ids. Spark cannot read Parquet's UUID type, so cast such ids to TEXT in the rules.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id STRING, group_id BIGINT, node STRING, side STRING, degree BIGINT,
    weight DOUBLE, required_edges BIGINT, role STRING, component BIGINT, label STRING
) USING parquet PARTITIONED BY (label);

-- INSERT OVERWRITE empties the day before it reads a row, so the file is first copied to a table for that day.
-- If the read fails, that table does not come to exist, and the INSERT fails too.
DROP TABLE IF EXISTS IDENTIFIER('ring_nodes_staged_' || md5('${day}'));
SET spark.sql.files.ignoreCorruptFiles = false;
SET spark.sql.files.ignoreMissingFiles = false;
CREATE TABLE IDENTIFIER('ring_nodes_staged_' || md5('${day}')) USING parquet AS
SELECT run_id, group_id, node, side, degree, weight, required_edges, role, component
FROM parquet.`${nodes}`
WHERE assert_true(label = '${day}', 'the label in the file is not the day') IS NULL;

INSERT OVERWRITE ring_nodes PARTITION (label = '${day}')
SELECT * FROM IDENTIFIER('ring_nodes_staged_' || md5('${day}'));
DROP TABLE IDENTIFIER('ring_nodes_staged_' || md5('${day}'));
