-- One process at a time has the file, so no earlier change can still commit.
SELECT {schema}, {name}
