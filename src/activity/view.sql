CREATE FUNCTION prelevel._activity()
RETURNS TABLE (rel regclass, col name, searches bigint, served bigint, in_memory bigint,
    builtin bigint, last_reason text)
AS 'MODULE_PATHNAME', 'prelevel_activity' LANGUAGE c VOLATILE PARALLEL RESTRICTED ROWS 20;
COMMENT ON FUNCTION prelevel._activity IS 'internal: the rows of the view activity';
GRANT EXECUTE ON FUNCTION prelevel._activity TO PUBLIC;

CREATE VIEW prelevel.activity AS SELECT * FROM prelevel._activity();
COMMENT ON VIEW prelevel.activity IS 'how many searches and XPath calls each column has had, by their handling';
COMMENT ON COLUMN prelevel.activity.rel IS 'the table, or NULL for values that come from no shredded column';
COMMENT ON COLUMN prelevel.activity.col IS 'the column';
COMMENT ON COLUMN prelevel.activity.searches IS 'how often an index picked the rows';
COMMENT ON COLUMN prelevel.activity.served IS 'calls that were answered from the store';
COMMENT ON COLUMN prelevel.activity.in_memory IS 'calls for which prelevel parsed the value';
COMMENT ON COLUMN prelevel.activity.builtin IS 'calls that were left to the built-in function';
COMMENT ON COLUMN prelevel.activity.last_reason IS 'why the last call that was not served was not';
GRANT SELECT ON prelevel.activity TO PUBLIC;

CREATE FUNCTION prelevel.reset_activity() RETURNS void
AS 'MODULE_PATHNAME', 'prelevel_reset_activity' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION prelevel.reset_activity IS 'sets this database''s counts in the view activity to zero';
REVOKE EXECUTE ON FUNCTION prelevel.reset_activity FROM PUBLIC;
