-- Until now, each run that succeeded became the current one.
INSERT INTO foild_store.change (job_id, change, action, status, changed_utc, run, pinned, run_key, published)
SELECT job_id, run, 'run', 'done', coalesce(finished_utc, started_utc), run, false, run_key, published
FROM foild_store.run
WHERE status = 'succeeded';

-- Replaced in place and only widened, so that its grants and the views that read it stay.
CREATE OR REPLACE VIEW foild_store.run_history AS
SELECT j.name AS job, r.run, r.run_key, r.status, r.error,
       r.run = coalesce((
           SELECT c.run FROM foild_store.change AS c
           WHERE c.job_id = r.job_id AND c.status = 'done' AND c.pinned IS NOT NULL
           ORDER BY c.change DESC LIMIT 1
       ), 0) AS is_current,
       r.started_utc, r.finished_utc, r.version, r.accuracy, r.auroc, r.auprc, r.held_out, r.published, r.fit
FROM foild_store.job AS j
JOIN foild_store.run AS r ON r.job_id = j.id;

-- Who changed what: settings, the current model, and the published rows.
CREATE VIEW foild_store.change_log AS
SELECT j.name AS job, c.change, c.action, c.status, c.changed_utc, c.changed_by, c.note, c.run, c.pinned,
       c.run_key, c.cutoff, c.published
FROM foild_store.job AS j
JOIN foild_store.change AS c ON c.job_id = j.id;

-- Every figure that `job monitor` has taken. `alarm` is NULL where all was well.
CREATE VIEW foild_store.monitor_history AS
SELECT j.name AS job, r.visit, r.checked_utc, r.as_of, r.run, r.measure, r.subject, r.value, r.reference, r.alarm
FROM foild_store.job AS j
JOIN foild_store.reading AS r ON r.job_id = j.id;

-- The alarms of each job's latest `job monitor`.
CREATE VIEW foild_store.latest_alarms AS
SELECT h.job, h.checked_utc, h.as_of, h.run, h.measure, h.subject, h.value, h.reference, h.alarm
FROM foild_store.monitor_history AS h
WHERE h.alarm IS NOT NULL
  AND h.visit = (SELECT max(visit) FROM foild_store.monitor_history AS other WHERE other.job = h.job);
