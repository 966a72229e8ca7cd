-- progress.c says what each parameter holds. Those of other roles' commands are NULL.
CREATE VIEW prelevel.progress AS
SELECT pid, nullif(relid, 0)::pg_catalog.regclass AS rel,
    (ARRAY['reading', 'shredding', 'indexing', 'checking'])[param19] AS phase,
    param1 AS done, param2 AS total, param3 AS documents, elapsed,
    CASE WHEN param1 BETWEEN 1 AND param2 THEN elapsed * ((param2 - param1)::float8 / param1) END
        AS time_left
FROM pg_catalog.pg_stat_get_progress_info('COPY'),
    LATERAL (SELECT pg_catalog.clock_timestamp() - timestamptz '2000-01-01 00:00+00'
                 - param20 * interval '1 microsecond') AS since (elapsed)
WHERE param19 > 0
    AND datid = (SELECT oid FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database());
GRANT SELECT ON prelevel.progress TO PUBLIC;

COMMENT ON VIEW prelevel.progress IS 'how far each running load or build has got';
COMMENT ON COLUMN prelevel.progress.pid IS 'the backend that runs the job';
COMMENT ON COLUMN prelevel.progress.rel IS 'the table that it is shredding, if any';
COMMENT ON COLUMN prelevel.progress.phase IS 'reading, shredding, indexing or checking';
COMMENT ON COLUMN prelevel.progress.done IS 'bytes of the file or the table so far';
COMMENT ON COLUMN prelevel.progress.total IS 'bytes of the file or the table';
COMMENT ON COLUMN prelevel.progress.documents IS 'rows so far';
COMMENT ON COLUMN prelevel.progress.elapsed IS 'time since this phase began';
COMMENT ON COLUMN prelevel.progress.time_left IS 'an estimate for the rest of this phase';
