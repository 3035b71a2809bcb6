-- The least that foild needs on PostgreSQL. Run this in the database to be read, as the owner of its tables
-- with the right to create roles. Then give the role a password; in psql: \password foild_reader
-- For another schema than public, repeat the statements that name it.

CREATE ROLE foild_reader LOGIN;

GRANT USAGE ON SCHEMA public TO foild_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO foild_reader;
ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO foild_reader;

-- TEMPORARY makes questions and --method foil-d faster. Without it, they give the same by nested queries.
DO $$
BEGIN
    EXECUTE format('GRANT CONNECT, TEMPORARY ON DATABASE %I TO foild_reader', current_database());
END
$$;
