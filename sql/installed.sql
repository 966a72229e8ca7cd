-- What "make installcheck" runs: the main job, on any server. "make test" runs the whole suite.
LOAD 'prelevel';
\set ECHO none
SET client_min_messages = error;
\i test/lib/orders_shred.sql
\i test/lib/orders_serve.sql
\set ECHO all
SELECT rel, state, documents FROM prelevel.stores;
