-- Held until the transaction ends. Whoever gets it knows that no earlier change of this job can still commit.
SELECT pg_advisory_xact_lock(hashtext({schema}), hashtext({name}))
