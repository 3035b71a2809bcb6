-- One row for each table that inherits or has row-level security, and each of its ancestors:
-- schema, table, does a policy apply to this role, and the ancestor's schema and name.
WITH RECURSIVE ancestry AS (
    SELECT inhrelid AS child, inhparent AS ancestor FROM pg_catalog.pg_inherits
    UNION
    SELECT child, inhparent FROM ancestry JOIN pg_catalog.pg_inherits ON inhrelid = ancestor
), relation AS (
    SELECT c.oid, c.relrowsecurity,
           CAST(CASE WHEN n.oid = pg_catalog.pg_my_temp_schema() THEN current_schema() ELSE n.nspname END AS text) AS schema,
           CAST(c.relname AS text) AS name
    FROM pg_catalog.pg_class AS c JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'f') AND NOT c.relispartition
)
SELECT own.schema, own.name, pg_catalog.row_security_active(own.oid), parent.schema, parent.name
FROM relation AS own
LEFT JOIN ancestry ON ancestry.child = own.oid
LEFT JOIN relation AS parent ON parent.oid = ancestry.ancestor
WHERE own.relrowsecurity OR parent.oid IS NOT NULL
