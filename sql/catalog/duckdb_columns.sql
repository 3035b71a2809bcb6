-- One row for each column: schema, table, is it a view, column, type, may it be read, comment.
-- Temporary tables and registered data frames answer to unqualified names, so they count as the default schema's.
WITH relation AS (
    SELECT database_name, schema_name, table_name, false AS is_view FROM duckdb_tables() WHERE NOT internal
    UNION ALL
    SELECT database_name, schema_name, view_name, true FROM duckdb_views() WHERE NOT internal
), visible AS (
    SELECT *, CASE WHEN database_name = 'temp' THEN current_schema() ELSE schema_name END AS shown_schema
    FROM relation
    WHERE database_name IN (current_database(), 'temp')
    QUALIFY row_number() OVER (PARTITION BY shown_schema, lower(table_name) ORDER BY database_name <> 'temp') = 1
)
SELECT shown_schema, table_name, is_view, column_name, data_type, true, comment
FROM visible JOIN duckdb_columns() USING (database_name, schema_name, table_name)
ORDER BY shown_schema, table_name, column_index
