-- SQL as applications write it gives the plain twin's rows without parsing.
\i test/lib/twin.sql
\i test/lib/forms.sql
\pset format unaligned
\pset tuples_only on
CALL on_both($$
    CREATE TABLE orders (id int PRIMARY KEY, doc xml, body text, short varchar(200));
    INSERT INTO orders SELECT id, body::xml, body, body FROM (VALUES
        (1, '<o n="7" paid="true" on="2024-02-29"><sum>1.50</sum><sku>A</sku><sku>B&amp;C</sku></o>'),
        (2, '<o n="8" paid="0" on="2023-12-31"><sum> 2e1 </sum><sku>A</sku></o>'),
        (3, '<o/>'),
        (4, NULL)) AS v (id, body);
    CREATE TABLE products (sku text PRIMARY KEY, price int);
    INSERT INTO products VALUES ('A', 10), ('B&amp;C', 20);
    CREATE VIEW whole AS SELECT id, doc AS content, body::xml AS parsed FROM orders;
    CREATE VIEW fields AS SELECT id, (xpath('/o/@n', content))[1]::text::int AS n FROM whole;
    CREATE VIEW barrier WITH (security_barrier) AS SELECT id, doc FROM orders WHERE id < 3
$$);
CALL shred_columns('orders', 'doc', 'body', 'short');

-- Casts of the result, and their errors.
SELECT served(format('SELECT %s FROM orders ORDER BY id', value)) FROM twin_lines($$
    (xpath('/o/@n', doc))[1]::text::int
    (xpath('/o/sum/text()', doc))[1]::varchar::numeric
    CAST(CAST((xpath('/o/sum/text()', doc))[1] AS text) AS float8)
    (xpath('/o/@paid', doc))[1]::text::boolean
    (xpath('/o/@on', doc))[1]::text::date - date '2024-01-01'
    XMLSERIALIZE(CONTENT (xpath('//sku', doc))[1] AS text)
    xpath('/o/@n', doc)::text[]::int[]
    array_to_string(xpath('//sku/text()', doc), '+')
    (xpath('//sku/text()', doc))[1]::text::int
    (xpath('/o/@on', doc))[1]::varchar(4)
$$) AS value;

-- unnest and XMLTABLE.
SELECT served(query) FROM twin_lines($$
    SELECT id, unnest(xpath('//sku/text()', doc))::text FROM orders ORDER BY 1, 2
    SELECT id, x, n FROM orders, unnest(xpath('//sku/text()', doc)) WITH ORDINALITY AS u (x, n) ORDER BY 1, 3
    SELECT id, x FROM orders LEFT JOIN LATERAL unnest(xpath('/o/@n', body::xml)) AS x ON true ORDER BY 1
    SELECT x, y FROM orders, unnest(xpath('/o/@n', doc), xpath('//sku/text()', doc)) AS u (x, y) WHERE id = 1
    SELECT xpath('string(/sku)', x) FROM orders, unnest(xpath('//sku', doc)) AS x WHERE id = 1
    SELECT id, t.* FROM orders, XMLTABLE('//sku' PASSING doc COLUMNS n FOR ORDINALITY, sku text PATH '.') AS t ORDER BY 1, 2
    SELECT t.* FROM orders, XMLTABLE('/o' PASSING (body::xml) COLUMNS sum numeric DEFAULT 0, first xml PATH 'sku[1]') AS t ORDER BY id
    SELECT t.* FROM whole, XMLTABLE('/o' PASSING content COLUMNS n int PATH '@n' NOT NULL) AS t
$$) AS query;

-- Wherever the column comes from. No built-in may be left in the plan.
SELECT served(query), executed_plan(query)::text !~ '\mxpath(_exists)?\(' FROM twin_lines($$
    SELECT sum(n) FROM fields
    SELECT xpath('/o/@n', parsed) FROM whole WHERE id = 1
    SELECT xpath('/o/@n', doc) FROM barrier ORDER BY id
    SELECT xpath('/o/@n', d) FROM (SELECT doc FROM orders ORDER BY id LIMIT 2) AS s (d)
    SELECT xpath('/o/@n', (SELECT body FROM orders WHERE id = 2)::xml)
    WITH c AS (SELECT id, short::xml AS d FROM orders) SELECT xpath('/o/@n', d) FROM c WHERE id = 1
    WITH c AS MATERIALIZED (SELECT id, XMLPARSE(DOCUMENT body) AS d FROM orders) SELECT xpath('/o/@n', d) FROM c WHERE id = 1
    SELECT xpath('/o/@n', XMLPARSE(CONTENT short)), xpath('/o/@n', CAST(body AS xml)), xpath('/o/@n', xml(body)) FROM orders WHERE id = 2
    SELECT id, price FROM orders JOIN products ON sku = ANY (xpath('//sku/text()', doc)::text[]) ORDER BY 1, 2
    SELECT sku, xpath('/o/@n', doc) FROM products LEFT JOIN orders ON id = price / 10 + 1 ORDER BY 1
    SELECT sku FROM products WHERE EXISTS (SELECT FROM orders WHERE (xpath('//sku/text()', doc))[2]::text = sku)
    SELECT xpath('/o/@n', CASE WHEN id = 1 THEN doc ELSE body::xml END) FROM orders WHERE id < 3 ORDER BY id
$$) AS query;

-- Functions. A value in a PL/pgSQL variable is no longer a column, so the last one parses.
CREATE FUNCTION number_of(doc xml) RETURNS int LANGUAGE sql IMMUTABLE AS $$
    SELECT (xpath('/o/@n', doc))[1]::text::int
$$;
CREATE FUNCTION by_sql(path text) RETURNS SETOF xml LANGUAGE sql AS $$
    SELECT unnest(xpath(path, doc)) FROM orders WHERE id = 1
$$;
CREATE FUNCTION by_into(path text, OUT result xml[]) LANGUAGE plpgsql AS $$
BEGIN
    SELECT xpath(path, doc) INTO STRICT result FROM orders WHERE id = 1;
END $$;
CREATE FUNCTION by_assignment(path text, OUT result xml[]) LANGUAGE plpgsql AS $$
BEGIN
    result := (SELECT xpath(path, body::xml) FROM orders WHERE id = 1);
END $$;
CREATE FUNCTION by_loop(path text) RETURNS SETOF xml[] LANGUAGE plpgsql AS $$
DECLARE
    r record;
BEGIN
    FOR r IN SELECT xpath(path, doc) AS found FROM orders ORDER BY id LOOP
        RETURN NEXT r.found;
    END LOOP;
END $$;
CREATE FUNCTION by_execute(path text) RETURNS SETOF xml[] LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE 'SELECT xpath($1, doc) FROM orders WHERE id = $2' USING path, 2;
END $$;
CREATE FUNCTION by_variable(path text) RETURNS SETOF xml[] LANGUAGE plpgsql AS $$
DECLARE
    r record;
BEGIN
    FOR r IN SELECT doc FROM orders ORDER BY id LOOP
        RETURN NEXT xpath(path, r.doc);
    END LOOP;
END $$;
SELECT served('SELECT sum(number_of(doc)) FROM orders');
SELECT name, served(format($$SELECT %s('/o/@n')$$, name))
FROM unnest('{by_sql,by_into,by_assignment,by_loop,by_execute,by_variable}'::text[]) AS name;

-- The user's GROUP BY expressions, generated columns and expression indexes go on matching.
SELECT served(query) FROM twin_lines($$
    SELECT (xpath('//sku/text()', doc))[1]::text, count(*) FROM orders GROUP BY (xpath('//sku/text()', doc))[1]::text ORDER BY 1
    SELECT xpath_exists('//sku', doc), count(*) FROM orders GROUP BY ROLLUP (1) HAVING xpath_exists('//sku', doc)
    SELECT DISTINCT ON ((xpath('//sku/text()', doc))[1]::text) id FROM orders ORDER BY (xpath('//sku/text()', doc))[1]::text, id
$$) AS query;
CALL on_both($$
    ALTER TABLE orders ADD n int GENERATED ALWAYS AS ((xpath('/o/@n', doc))[1]::text::int) STORED;
    CREATE UNIQUE INDEX by_number ON orders (((xpath('/o/@n', doc))[1]::text));
    CREATE INDEX by_sku ON orders USING gin ((xpath('//sku/text()', doc)::text[])) WITH (fastupdate = off);
    CREATE INDEX paid ON orders (id) WHERE xpath_exists('/o[@paid = "true"]', doc)
$$);
SET prelevel.on_fallback = error;
INSERT INTO orders (id, doc) VALUES (5, '<o n="9"/>') RETURNING n;
INSERT INTO orders (id, doc) VALUES (6, '<o n="9"/>')
ON CONFLICT (((xpath('/o/@n', doc))[1]::text)) DO UPDATE SET id = 6 RETURNING id, n;
INSERT INTO orders (id, doc) SELECT n, format('<o n="%s"><sku>S%1$s</sku></o>', n)::xml
FROM generate_series(100, 1000) AS n;
ANALYZE orders;
SELECT jsonb_path_query_array(executed_plan('SELECT id FROM orders WHERE ' || condition),
    'strict $.**."Index Name"')
FROM twin_lines($$
    (xpath('/o/@n', doc))[1]::text = '8'
    xpath('//sku/text()', doc)::text[] @> '{S100}'
    xpath_exists('/o[@paid = "true"]', doc)
$$) AS condition;

-- Several calls on one row share one fetch.
CREATE FUNCTION reads_for(query text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    before numeric := store_reads();
BEGIN
    EXECUTE query || ' FROM (SELECT doc FROM orders WHERE id % 100 = 1 OFFSET 0) AS s';
    RETURN store_reads() - before;
END $$;
SELECT one > 0, three = one FROM reads_for($$SELECT xpath('/o/@n', doc)$$) AS one,
    reads_for($$SELECT xpath('/o/@n', doc), xpath('//sku', doc), xmlexists('//sum' PASSING doc)$$) AS three;
