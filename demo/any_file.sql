-- Any document, with queries made from its own names and values.

CREATE TABLE documents (id int PRIMARY KEY, doc xml);
INSERT INTO documents VALUES (1, XMLPARSE(DOCUMENT pg_read_file(:'document')));

CREATE TABLE sample AS
SELECT element.*
FROM documents,
     XMLTABLE('/descendant::*[position() <= 5000]' PASSING doc COLUMNS
              position FOR ORDINALITY,
              name text PATH 'local-name()',
              uri text PATH 'namespace-uri()',
              parent_name text PATH 'local-name(..)',
              parent_uri text PATH 'namespace-uri(..)',
              value text PATH 'string(self::*[not(*)])') AS element;

-- A value is usable if it is short and can stand in an XPath literal on one line.
UPDATE sample SET value = NULL WHERE value !~ '^[^"[:cntrl:]]{1,40}$' OR btrim(value) = '';

-- The commonest kind of element, preferably one with values, and its parent.
SELECT CASE WHEN uri = '' THEN name ELSE 'e:' || name END AS element,
       CASE WHEN parent_name = '' THEN 'self::node()'
            WHEN parent_uri = '' THEN parent_name
            ELSE 'p:' || parent_name END AS parent,
       format('[. = "%s"]', min(value)) AS predicate,
       count(value) > 0 AS has_value,
       coalesce(', ' || quote_literal(nullif(
           CASE WHEN uri <> '' THEN ARRAY[['e', uri]] ELSE '{}' END ||
           CASE WHEN parent_uri <> '' THEN ARRAY[['p', parent_uri]] ELSE '{}' END, '{}')), '')
           AS namespaces
FROM sample
GROUP BY name, uri, parent_name, parent_uri
ORDER BY count(value) DESC, count(*) DESC, min(position)
LIMIT 1 \gset

-- If the store cannot hold this document, say why it gains nothing.
SET prelevel.on_fallback = notice;

CREATE TABLE queries AS
SELECT number, 'documents'::regclass AS rel, title,
       format('SELECT xpath(%L, doc%s) FROM documents', path, namespaces) AS query
FROM (VALUES (1, 'Count the elements', 'count(//*)', ''),
             (2, 'Count a common element', format('count(//%s/%s)', :'parent', :'element'), :'namespaces'),
             (3, 'Fetch the last of them', format('(//%s)[last()]', :'element'), :'namespaces'),
             (4, 'Search by value', format('count(//%s%s)', :'element', :'predicate'), :'namespaces'))
     AS listed (number, title, path, namespaces)
WHERE number < 4 OR :'has_value';
