-- One row for each column: schema, table, is it a view, column, type, may it be read,
-- its collation unless that is the default, and whether that tells all different texts apart.
-- A domain counts as the type under it; a partitioned table stands once, without its partitions.
-- A foreign table counts as a view, since it may be as slow or as broken. A temporary table hides its namesake.
WITH RECURSIVE base_type AS (
    SELECT oid, oid AS base FROM pg_catalog.pg_type WHERE typtype <> 'd'
    UNION ALL
    SELECT domain.oid, base_type.base
    FROM pg_catalog.pg_type AS domain JOIN base_type ON base_type.oid = domain.typbasetype
)
SELECT CAST(CASE WHEN n.oid = pg_catalog.pg_my_temp_schema() THEN current_schema() ELSE n.nspname END AS text),
       CAST(c.relname AS text),
       c.relkind IN ('v', 'm', 'f'),
       CAST(a.attname AS text),
       CASE WHEN t.typtype = 'e' THEN 'enum'
            WHEN t.typcategory = 'A' THEN CAST(CASE WHEN e.typtype = 'e' THEN 'enum' ELSE e.typname END AS text) || '[]'
            ELSE CAST(t.typname AS text) END,
       pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND pg_catalog.has_column_privilege(c.oid, a.attnum, 'SELECT'),
       CASE WHEN co.collname <> 'default' THEN ARRAY[CAST(cn.nspname AS text), CAST(co.collname AS text)] END,
       co.collisdeterministic
FROM pg_catalog.pg_class AS c
JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace
JOIN pg_catalog.pg_attribute AS a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
JOIN base_type ON base_type.oid = a.atttypid
JOIN pg_catalog.pg_type AS t ON t.oid = base_type.base
LEFT JOIN pg_catalog.pg_type AS e ON e.oid = t.typelem
LEFT JOIN pg_catalog.pg_collation AS co ON co.oid = a.attcollation
LEFT JOIN pg_catalog.pg_namespace AS cn ON cn.oid = co.collnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
  AND NOT c.relispartition
  AND (n.nspname IS DISTINCT FROM current_schema() OR pg_catalog.pg_table_is_visible(c.oid))
  AND (n.nspname !~ '^(pg_|information_schema$)' OR n.oid = pg_catalog.pg_my_temp_schema())
  AND NOT EXISTS (
      SELECT 1 FROM pg_catalog.pg_depend AS d
      WHERE d.classid = CAST('pg_catalog.pg_class' AS regclass) AND d.objid = c.oid AND d.deptype = 'e'
  )
ORDER BY 1, 2, a.attnum
