-- The tables of Prelevel::RandomQuery. The psql variable "rows" gives the size of the large ones.

-- "held" is rare as an order's status and stands in every history, so its key misleads.
CREATE FUNCTION an_order(n int, size int) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT format('<o id="%s"><no>K%1$s</no><c>c%s</c><q>%s</q><status>%s</status>%s'
                  '<history><status>held</status></history>%s'
                  '<day>%s</day><note>order w%1$s for W%2$s</note></o>',
        n, n % 50, n * 7 % 100,
        CASE WHEN n % (size / 4) = 0 THEN 'held' WHEN n > size * 0.9 THEN 'open' ELSE 'done' END,
        CASE WHEN n % 97 = 0 THEN '<rare/>' END,
        CASE WHEN n % 1999 = 77 THEN (SELECT string_agg('<e>' || md5(n || '.' || i) || '</e>', '')
                                    FROM generate_series(1, 300) AS i) END,
        to_char(timestamp '2020-01-01' + n * 1000 / size * interval '1 day', 'YYYY-MM-DD'))
$$;

CREATE TABLE orders (id int PRIMARY KEY, kind int, doc xml);
INSERT INTO orders SELECT n, n % 10, CASE WHEN n % 53 > 0 THEN an_order(n, :rows)::xml END
FROM generate_series(1, :rows) AS n;

-- With indexes of the user's own.
CREATE TABLE indexed (LIKE orders INCLUDING ALL);
INSERT INTO indexed SELECT id, id * 20 / :rows, doc FROM orders;
CREATE INDEX ON indexed (kind);
CREATE INDEX ON indexed (((xpath('/o/status/text()', doc))[1]::text));
CREATE INDEX ON indexed (id) WHERE xpath_exists('/o/rare', doc);

-- In these two, some values of the last kind are no documents.
CREATE TABLE texts (id int PRIMARY KEY, kind int, doc text);
INSERT INTO texts SELECT id, kind, CASE :rows - id WHEN 3 THEN '<o>Q & A</o>' WHEN 5 THEN '<a/><b/>'
    ELSE doc::text END FROM indexed;
CREATE INDEX ON texts (kind);
CREATE TABLE fragments (LIKE orders INCLUDING ALL);
INSERT INTO fragments SELECT id, kind, CASE :rows - id WHEN 4 THEN 'a<b/>' ELSE doc END FROM indexed;
CREATE INDEX ON fragments (kind);

-- With an ordinary index, and no store.
CREATE TABLE gin_orders (LIKE orders INCLUDING ALL);
INSERT INTO gin_orders TABLE indexed;
CREATE INDEX ON gin_orders (kind);
CREATE INDEX ON gin_orders USING gin (doc prelevel.xml_ops (words = true));
CREATE TABLE gin_texts (LIKE texts INCLUDING ALL);
INSERT INTO gin_texts TABLE texts;
CREATE INDEX ON gin_texts USING gin (doc prelevel.text_ops);

CREATE TABLE hashed (LIKE orders INCLUDING ALL) PARTITION BY HASH (id);
CREATE TABLE ranged (LIKE orders INCLUDING ALL) PARTITION BY RANGE (id);
CREATE TABLE notes (id int PRIMARY KEY, code text) PARTITION BY HASH (id);
SELECT format('CREATE TABLE %s_%s PARTITION OF %1$s FOR VALUES WITH (MODULUS %3$s, REMAINDER %2$s)',
              parent, n, :partitions)
FROM generate_series(0, :partitions - 1) AS n, unnest('{hashed,notes}'::text[]) AS parent \gexec
SELECT format('CREATE TABLE ranged_%s PARTITION OF ranged FOR VALUES FROM (%s) TO (%s)',
              n, n * :rows / :partitions + 1, (n + 1) * :rows / :partitions + 1)
FROM generate_series(0, :partitions - 1) AS n \gexec
INSERT INTO hashed TABLE orders;
INSERT INTO ranged TABLE orders;
INSERT INTO notes SELECT id, 'K' || id FROM orders WHERE id % 20 = 0;

CREATE TABLE kinds (kind int PRIMARY KEY, name text UNIQUE);
INSERT INTO kinds SELECT n, 'kind' || n FROM generate_series(0, 20) AS n;
CREATE TABLE wanted (id int PRIMARY KEY, no text, c text, status text);
INSERT INTO wanted SELECT n, 'K' || n * 3, 'c' || n, (ARRAY['held', 'open', '<', NULL])[n % 4 + 1]
FROM generate_series(1, 40) AS n;
CREATE TABLE rules (id int PRIMARY KEY, path text);
INSERT INTO rules VALUES (1, '/o[q < 90]'), (2, '/o[no = "K7"]'), (3, '//rare'), (4, '/o[not(c)]'), (5, NULL);
CREATE TABLE lines AS SELECT n % :rows + 1 AS id, n AS amount FROM generate_series(1, 3 * :rows) AS n;
CREATE INDEX ON lines (id);

SELECT count(prelevel.shred(name::regclass, 'doc', words => name IN ('orders', 'texts', 'ranged'))) AS shredded
FROM unnest('{orders,indexed,texts,fragments,hashed,ranged}'::text[]) AS name \gset
VACUUM ANALYZE;
