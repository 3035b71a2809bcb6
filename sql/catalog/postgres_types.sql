-- One row for each of some types, by number: its name, as postgres_columns.sql gives it.
SELECT CAST(t.oid AS bigint),
       CASE WHEN t.typtype = 'e' THEN 'enum'
            WHEN t.typcategory = 'A' THEN CAST(CASE WHEN e.typtype = 'e' THEN 'enum' ELSE e.typname END AS text) || '[]'
            ELSE CAST(t.typname AS text) END
FROM pg_catalog.pg_type AS t
LEFT JOIN pg_catalog.pg_type AS e ON e.oid = t.typelem
WHERE t.oid IN ({numbers})
