-- Users' views and SQL-body functions give what they gave under the earlier build.
CALL expect_recorded('objects');
