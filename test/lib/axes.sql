\set ECHO none
-- Compares the axis and level functions with libxml2, on the tables of test/lib/twin.sql.
--
--   load_contexts(every)      takes every nth node of each kind and document as a context node
--   axis_report(axis, tests)  the number of calls, of nodes found, and of calls that disagree
--
-- Results are compared in order, as XML, so nodes should differ in their content. The
-- search_path must have prelevel.

CREATE TABLE contexts (id int, path text, node prelevel.node);

CREATE FUNCTION test_namespaces() RETURNS text[] IMMUTABLE RETURN '{{p,urn:one}}'::text[];

-- The paths name the same nodes for libxml2, by their position.
CREATE PROCEDURE load_contexts(every int)
LANGUAGE sql AS $$
    DELETE FROM contexts;
    INSERT INTO contexts
    SELECT id, format('/descendant-or-self::node()[%s]', i), n
    FROM twin_plain, prelevel.descendant_or_self(doc, prelevel.root(doc)) WITH ORDINALITY d (n, i);
    INSERT INTO contexts
    SELECT id, format('%s/@*[%s]', path, i), n
    FROM contexts JOIN twin_plain USING (id), prelevel.attribute(doc, node) WITH ORDINALITY a (n, i)
    UNION ALL
    SELECT id, path || '/namespace::xml', n
    FROM contexts JOIN twin_plain USING (id), prelevel.namespace(doc, node, 'xml') n;
    DELETE FROM contexts WHERE (id, node) IN (
        SELECT id, node
        FROM (SELECT *, row_number() OVER (PARTITION BY id, prelevel.node_kind(node) ORDER BY node)
              FROM contexts) numbered
        WHERE (row_number - 1) % every <> 0);
$$;

-- An axis that is a number stands for descendants_at with that depth. The results of paths that are
-- joined by ";" are put one after the other.
CREATE FUNCTION libxml_path(context contexts, axis text, test text) RETURNS text
LANGUAGE sql AS $$
    SELECT CASE
        -- libxml2 leaves out the children of the element, which follow its start tag.
        WHEN axis = 'following' AND prelevel.node_kind(context.node) IN ('attribute', 'namespace')
            THEN format('%1$s/../descendant::%2$s;%1$s/../following::%2$s', context.path, step)
        -- It sorts a namespace node in among its own ancestors.
        WHEN axis = 'ancestor_or_self' AND prelevel.node_kind(context.node) = 'namespace'
            THEN format('%1$s/ancestor::%2$s;%1$s/self::%2$s', context.path, step)
        WHEN axis = '0' THEN format('%s/self::%s', context.path, step)
        WHEN axis ~ '^\d' THEN format('%s/%s%s', context.path, repeat('*/', axis::int - 1), step)
        ELSE format('%s/%s::%s', context.path, replace(axis, '_', '-'), step) END
    FROM regexp_replace(test, '^\*:(.*)', '*[local-name() = "\1"]') AS step
$$;

-- Some servers cannot write a namespace node, so a node that is its parent's is taken as a string.
CREATE FUNCTION written_nodes(doc xml, path text) RETURNS text[]
LANGUAGE sql AS $$
    SELECT CASE WHEN path !~ 'namespace::' THEN xpath(path, doc, test_namespaces())::text[] ELSE array(
        SELECT (xpath(CASE WHEN xpath_exists(node || '[count(. | ../namespace::*) = count(../namespace::*)]',
                doc, test_namespaces()) THEN 'string(' || node || ')' ELSE node END,
            doc, test_namespaces()))[1]::text
        FROM generate_series(1, (xpath('count(' || path || ')', doc, test_namespaces()))[1]::text::int) AS i,
            format('(%s)[%s]', path, i) AS node) END
$$;

-- xpath() writes the document node with a declaration, and node_xml() without.
CREATE FUNCTION libxml_nodes(doc xml, paths text) RETURNS text[]
LANGUAGE sql SET prelevel.enable = off AS $$
    SELECT array(SELECT CASE WHEN node LIKE '<?xml %' THEN '/' ELSE node END
                 FROM string_to_table(paths, ';') path,
                      unnest(written_nodes(doc, path)) node)
$$;

CREATE FUNCTION axis_report(axis text, tests text[], OUT calls bigint, OUT nodes bigint,
                            OUT wrong bigint, OUT example text)
LANGUAGE plpgsql SET prelevel.on_fallback = error AS $$
DECLARE
    arguments text := format('(%%1$s.doc, c.node, %s test, test_namespaces())',
                             substring(axis || ',' FROM '^\d+,'));
    call text := CASE WHEN axis ~ '^\d' THEN 'descendants_at' ELSE axis END || arguments;
    listed text := 'array(SELECT CASE prelevel.level(n) WHEN 0 THEN ''/''
                                 ELSE prelevel.node_xml(%1$s.doc, n)::text END
                          FROM prelevel.' || call || ' n)';
    counted text := CASE WHEN axis ~ '^\d' THEN 'prelevel.count_' || call ELSE 'NULL::int' END;
BEGIN
    -- XPath gives namespace nodes no order, and xpath() shuffles them.
    IF axis = 'namespace' THEN
        listed := 'sorted(' || listed || ')';
    END IF;
    EXECUTE format($q$
        WITH answers AS MATERIALIZED (
            SELECT c.id, libxml_path(c, $1, test) AS path, %s AS stored, %s AS parsed,
                   %s AS stored_count, %s AS parsed_count,
                   %s(libxml_nodes(p.doc, libxml_path(c, $1, test))) AS expected
            FROM twin_shredded s JOIN twin_plain p USING (id) JOIN contexts c USING (id),
                 unnest($2) test
            ORDER BY c.id)
        SELECT count(*), sum(cardinality(expected)), count(*) FILTER (WHERE differs),
               min(id || ': ' || path) FILTER (WHERE differs)
        FROM answers, LATERAL (SELECT stored <> expected OR parsed <> expected
            OR cardinality(expected) <> ANY (ARRAY[stored_count, parsed_count])) d (differs)$q$,
        format(listed, 's'), format(listed, 'p'), format(counted, 's'), format(counted, 'p'),
        CASE axis WHEN 'namespace' THEN 'sorted' END)
    INTO calls, nodes, wrong, example USING axis, tests;
END $$;

CREATE FUNCTION sorted(items text[]) RETURNS text[]
RETURN array(SELECT unnest(items) ORDER BY 1);

CREATE VIEW axis_functions AS
SELECT unnest('{ancestor, ancestor_or_self, attribute, child, descendant, descendant_or_self,
                following, following_sibling, namespace, parent, preceding, preceding_sibling,
                self}'::text[]) AS axis;
\set ECHO all
