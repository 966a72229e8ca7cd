-- The forms that applications write, on XMark split into a row for each item, person and auction.
\ir timing.sql

CREATE TABLE plain (id int PRIMARY KEY, doc xml, body text);
SET prelevel.enable = off;
INSERT INTO plain SELECT id, doc, doc::text
FROM unnest(xpath('/site/regions/*/item | /site/people/person | /site/open_auctions/*'
                  ' | /site/closed_auctions/*',
                  XMLPARSE(DOCUMENT convert_from(lo_get(:document), 'UTF8'))))
    WITH ORDINALITY AS split (doc, id);
RESET prelevel.enable;
CREATE TABLE shredded (LIKE plain INCLUDING ALL);
INSERT INTO shredded SELECT * FROM plain;
SELECT prelevel.shred('shredded', 'doc') AS a, prelevel.shred('shredded', 'body') AS b \gset
VACUUM ANALYZE;

-- A prepared statement keeps its plan; every other form is parsed and planned in each run.
SET plan_cache_mode = force_generic_plan;
SELECT format($$CREATE VIEW %s_view AS
                SELECT id, (xpath('/person/@id', doc))[1]::text AS person FROM %1$s$$, name),
    format($$PREPARE %s_path (text) AS
             SELECT sum(hashint4(id)) FROM %1$s WHERE xpath_exists($1, doc)$$, name),
    format($$PREPARE %s_value (text) AS
             SELECT sum(hashint4(id)) FROM %1$s WHERE (xpath('/person/@id', doc))[1]::text = $1$$,
           name)
FROM unnest('{plain,shredded}'::text[]) AS name \gexec

CREATE FUNCTION found_by(condition text) RETURNS text
    RETURN 'SELECT sum(hashint4(id)) FROM %s WHERE ' || condition;

SELECT count(*) AS rows, pg_size_pretty(sum(octet_length(body))) AS xml,
    (SELECT pg_size_pretty(size) FROM prelevel.stores WHERE col = 'doc') AS store
FROM plain;

-- Each query gives a checksum of its rows.
SELECT form, plain_ms, shredded_ms, times_faster, goal,
    answer IS NOT NULL AND times_faster >= goal AS met
FROM (VALUES
    ('xpath_exists', 50, found_by($$xpath_exists('/person[@id = "person123"]', doc)$$)),
    ('= ''t''', 50, found_by($$xpath_exists('/person[@id = "person123"]', doc) = 't'$$)),
    ('XMLEXISTS', 50, found_by($$XMLEXISTS('//item[@id = "item123"]' PASSING doc)$$)),
    ('[1]::text =', 50, found_by($$(xpath('/person/@id', doc))[1]::text = 'person123'$$)),
    ('text column', 50, found_by($$(xpath('/person/@id', body::xml))[1]::text = 'person123'$$)),
    ('view', 50, $$SELECT sum(hashint4(id)) FROM %s_view WHERE person = 'person123'$$),
    ('path parameter', 50, $$EXECUTE %s_path('/person[@id = "person123"]')$$),
    ('value parameter', 50, $$EXECUTE %s_value('person123')$$),
    ('IN', 30, found_by($$(xpath('/item/@id', doc))[1]::text IN ('item1', 'item22', 'item333')$$)),
    ('ANY', 30, found_by($$'person123' = ANY (xpath('//personref/@person', doc)::text[])$$)),
    ('@>', 30, found_by($$xpath('//incategory/@category', doc)::text[] @> '{category7}'$$)),
    ('local-name()', 30,
        found_by($$xpath_exists('//*[local-name() = "city"][. = "Pocatello"]', doc)$$)),
    ('::int', 3, found_by($$(xpath('/*/quantity/text()', doc))[1]::text::int > 1$$)),
    ('unnest', 3, $$SELECT sum(hashtext(x::text) # id) FROM %s,
        unnest(xpath('//@category', doc)) AS x$$),
    ('XMLTABLE', 3, $$SELECT sum(increase + (hashtext(person) # id)) FROM %s,
        XMLTABLE('/open_auction/bidder' PASSING doc
                 COLUMNS person text PATH 'personref/@person', increase numeric) AS bids$$)
) AS forms (form, goal, template), compared(template, 9, 9);
