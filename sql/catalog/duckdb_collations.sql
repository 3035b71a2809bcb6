-- One row for each table that declares a collation: schema, name, and its CREATE statement, which alone tells.
SELECT CASE WHEN database_name = 'temp' THEN current_schema() ELSE schema_name END, table_name, sql
FROM duckdb_tables()
WHERE database_name IN (current_database(), 'temp') AND contains(sql, ' COLLATE ')
