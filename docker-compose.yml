# PostgreSQL with the demo data, a migration, and a job. See docs/how-to/compose.md.
name: foild

x-foild: &foild
  build: .
  working_dir: /home/foild
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]

x-store: &store
  FOILD_STORE: postgresql://foild_jobs:${FOILD_STORE_PASSWORD:?see docs/how-to/compose.md}@db/shop

services:
  db:
    image: postgres:16
    environment:
      POSTGRES_DB: shop
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/how-to/compose.md}
      FOILD_READER_PASSWORD: ${FOILD_READER_PASSWORD:?see docs/how-to/compose.md}
      FOILD_STORE_PASSWORD: ${FOILD_STORE_PASSWORD:?see docs/how-to/compose.md}
    ports:
      - "127.0.0.1:${FOILD_PORT:-5433}:5432"
    volumes:
      - data:/var/lib/postgresql/data
      - ./sql/demo.sql:/docker-entrypoint-initdb.d/1-demo.sql:ro
      - ./sql/reader_role.sql:/docker-entrypoint-initdb.d/2-reader.sql:ro
      - ./examples/compose/roles.sql:/docker-entrypoint-initdb.d/3-roles.sql:ro
    healthcheck:
      # Over TCP, on which the server does not listen until the files above have run.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres, --dbname=shop]
      interval: 2s
      timeout: 3s
      retries: 60

  migrate:
    <<: *foild
    command: [foild, store, upgrade]
    environment: *store
    depends_on:
      db:
        condition: service_healthy

  job:
    <<: *foild
    command:
      - sh
      - -c
      - >-
        foild job apply analysis.toml --source env:FOILD_SOURCE
        && exec foild job run analysis --report reports/analysis.html
    environment:
      <<: *store
      FOILD_SOURCE: ${FOILD_SOURCE:-postgresql://foild_reader:${FOILD_READER_PASSWORD}@db/shop}
    volumes:
      - ${FOILD_TASK:-./examples/compose/analysis.toml}:/home/foild/analysis.toml:ro
      - reports:/home/foild/reports
    depends_on:
      migrate:
        condition: service_completed_successfully

volumes:
  data:
  reports:
