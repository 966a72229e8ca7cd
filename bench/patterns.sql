-- match() on XMark documents: what skipping saves, how time grows, and what order costs.
\ir timing.sql

CREATE TABLE shredded (id int PRIMARY KEY, doc xml);
CREATE TABLE files AS
SELECT id, file, length(lo_get(file)) / 1e6 AS mb
FROM unnest(string_to_array(btrim(:'documents'), ' ')::oid[]) WITH ORDINALITY AS f (file, id);
INSERT INTO shredded SELECT id, XMLPARSE(DOCUMENT convert_from(lo_get(file), 'UTF8')) FROM files;
SELECT prelevel.shred('shredded', 'doc') \gset
SET prelevel.on_fallback = error;

CREATE FUNCTION counting(call text, pattern text, id bigint) RETURNS text
RETURN format('SELECT count(*) FROM shredded, prelevel.%s WHERE id = %s', format(call, pattern), id);

CREATE TABLE results AS
SELECT place, pattern, mb, ordered.answer AS matches,
       buffers(query, 'on') AS skipping, buffers(query, 'off') AS no_skipping,
       ordered.median_ms::numeric AS ordered_ms, unordered.median_ms::numeric AS unordered_ms,
       xpath.median_ms::numeric AS xpath_ms, unordered.answer = xpath.answer AS agree
FROM files,
     unnest(ARRAY[
         '//person[@id = "person123"][name]/emailaddress',
         '//open_auction[bidder/personref/@person = "person123"][bidder]/current',
         '//item[location = "Germany"][name]//mail',
         '//category[name]//listitem[.//keyword]//emph',
         '//africa/item[location][.//keyword]//mail',
         '//closed_auction[seller][price]//keyword',
         '//listitem[.//keyword][.//bold]//emph',
         '//*[*][*]/*']) WITH ORDINALITY AS p (pattern, place),
     counting('match(doc, %L)', pattern, id) query, timed(query, 2, 9) ordered,
     timed(counting('match(doc, %L, false)', pattern, id), 2, 9) unordered,
     timed(counting('query(doc, %L)', pattern, id), 2, 9) xpath;

-- Growth is that of the ordered time over that of the data, from the smallest file.
SELECT pattern, round(mb, 1) AS mb, matches, skipping, no_skipping,
       round(no_skipping::numeric / skipping, 1) AS times_fewer, round(ordered_ms, 2) AS ordered_ms,
       round(ordered_ms / mb / first_value(ordered_ms / mb) OVER (PARTITION BY place ORDER BY mb), 2)
           AS growth,
       round(unordered_ms, 2) AS unordered_ms, round(xpath_ms, 2) AS xpath_ms, agree
FROM results ORDER BY place, results.mb;
