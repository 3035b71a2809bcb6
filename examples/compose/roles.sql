-- For psql 15 or later, after sql/reader_role.sql. The passwords come from the environment.
\getenv reader_password FOILD_READER_PASSWORD
\getenv store_password FOILD_STORE_PASSWORD

ALTER ROLE foild_reader PASSWORD :'reader_password';

-- This role keeps the store. It has its one schema, and may read none of the data.
CREATE ROLE foild_jobs LOGIN PASSWORD :'store_password';
CREATE SCHEMA foild_store AUTHORIZATION foild_jobs;

-- The one place where a job may publish. The data stay read-only.
CREATE SCHEMA predictions AUTHORIZATION foild_reader;
