-- count_descendants_at from the document node, beside counting the rows of descendants_at.
\ir timing.sql

CREATE TABLE shredded (id int PRIMARY KEY, doc xml);
INSERT INTO shredded SELECT 1, XMLPARSE(DOCUMENT convert_from(lo_get(:document), 'UTF8'));
SELECT prelevel.shred('shredded', 'doc') \gset
SET prelevel.on_fallback = error;

SELECT nodes, prelevel.root(doc) AS root FROM prelevel.stores, shredded \gset
\echo :nodes nodes

-- Each depth with any node, with its commonest name and with its rarest.
WITH names AS (
    SELECT depth, prelevel.node_name(doc, n) AS name, count(*)
    FROM shredded, generate_series(2, 8, 2) depth, prelevel.descendants_at(doc, :'root', depth, '*') n
    GROUP BY 1, 2),
tests AS (
    SELECT DISTINCT depth, test
    FROM (SELECT depth, array_agg(regexp_replace(name, '^(.*:)?', '*:') ORDER BY count, name) AS list
          FROM names GROUP BY depth) by_depth,
         unnest(ARRAY['node()', list[1], list[cardinality(list)]]) test)
SELECT depth, test, counted.answer AS count, buffers(counting),
       round(counted.median_ms::numeric, 2) AS count_ms,
       round(listed.median_ms::numeric, 2) AS list_ms, counted.answer = listed.answer AS agree
FROM tests, format('descendants_at(doc, %L, %s, %L)', :'root', depth, test) call,
     format('SELECT prelevel.count_%s FROM shredded', call) counting, timed(counting, 2, 9) counted,
     timed(format('SELECT count(*) FROM shredded, prelevel.%s', call), 1, 3) listed
ORDER BY depth, test;

-- What one call costs in a chain: the children of each element at level 3.
SELECT answer AS calls, round(buffers(chain) / answer::numeric, 1) AS buffers_per_call,
       round(1000 * median_ms::numeric / answer::numeric, 1) AS microseconds_per_call
FROM format('SELECT count(prelevel.count_descendants_at(doc, n, 1))
             FROM shredded, prelevel.descendants_at(doc, %L, 3, ''*'') n', :'root') chain,
     timed(chain, 1, 3);
