-- The server's half of Prelevel::Faults: a shredded table, a plain twin, and writes to both.

CREATE :persistence TABLE docs (id bigint PRIMARY KEY, doc xml);
CREATE :persistence TABLE twin (id bigint PRIMARY KEY, doc xml);

-- Most seeds give one row of the store. Some give parts, stored inline or out of line.
CREATE FUNCTION document(seed int, author text DEFAULT 'nobody') RETURNS xml
LANGUAGE sql AS $$
    SELECT xmlelement(name r, xmlattributes(seed % 50 AS k, author AS by),
        CASE seed % 40 WHEN 1 THEN xmlelement(name rare) END,
        xmlagg(xmlelement(name e, CASE seed % 40 WHEN 2 THEN 'same' ELSE md5(seed || '.' || n) END)))
    FROM generate_series(1, CASE WHEN seed % 40 <= 2 THEN 1500 ELSE 3 END) AS n
$$;

CREATE PROCEDURE on_both(statement text)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format(statement, 'docs');
    EXECUTE format(statement, 'twin');
END $$;

CREATE PROCEDURE load(first bigint, count int, author text DEFAULT 'nobody')
LANGUAGE sql AS $$
    CALL on_both(format('INSERT INTO %%s SELECT %s + i, document(i, %L) FROM generate_series(1, %s) AS i',
        first - 1, author, count));
$$;

-- Changes the row with this key or with its negative. The lock keeps the two tables in step.
CREATE PROCEDURE churn(key int, seed int)
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(key);
    CALL on_both(CASE seed % 7
        WHEN 0 THEN format('DELETE FROM %%s WHERE id IN (%s, -%1$s)', key)
        WHEN 1 THEN format('UPDATE %%s SET id = -id WHERE id IN (%s, -%1$s)', key)
        ELSE format('INSERT INTO %%s VALUES (%s, document(%s))
            ON CONFLICT (id) DO UPDATE SET doc = excluded.doc', key, seed) END);
    IF seed % 11 = 0 THEN
        RAISE SQLSTATE 'UNDO0';
    END IF;
EXCEPTION WHEN SQLSTATE 'UNDO0' OR unique_violation THEN
    NULL;
END $$;

CREATE FUNCTION builtin_answer(query text, OUT answer text)
LANGUAGE plpgsql STABLE SET prelevel.enable = off AS $$
BEGIN
    EXECUTE query INTO answer;
END $$;

-- What verify finds, and each query whose answer is not the twin's or did not come from the store.
-- It is STABLE so that it has one snapshot, and can run among writers.
CREATE FUNCTION differences() RETURNS SETOF text
LANGUAGE plpgsql STABLE SET prelevel.on_fallback = error SET enable_seqscan = off SET jit = off AS $$
DECLARE
    condition text;
    query text;
    expected text;
    actual text;
BEGIN
    RETURN QUERY SELECT v::text FROM prelevel.verify('docs', 'doc') AS v;
    FOREACH condition IN ARRAY ARRAY['true', $c$xpath_exists('/r[@k = 2]', doc)$c$,
        $c$xpath_exists('//rare', doc)$c$, $c$xpath_exists('/r[e = "same"]', doc)$c$]
    LOOP
        query := $q$SELECT md5(string_agg(id || xpath('/r/@k | /r/e[last()]', doc)::text, ' ' ORDER BY id))
            FROM %s WHERE $q$ || condition;
        expected := builtin_answer(format(query, 'twin'));
        EXECUTE format(query, 'docs') INTO actual;
        IF actual IS DISTINCT FROM expected THEN
            RETURN NEXT 'not as the twin: ' || condition;
        ELSIF condition <> 'true' AND NOT is_searched('SELECT FROM docs WHERE ' || condition) THEN
            RETURN NEXT 'not searched: ' || condition;
        END IF;
        CONTINUE WHEN condition = 'true' OR to_regclass('twin_keys') IS NULL;
        EXECUTE format(query, 'twin') INTO actual;
        IF actual IS DISTINCT FROM expected THEN
            RETURN NEXT 'wrong through the ordinary index: ' || condition;
        ELSIF NOT is_searched('SELECT FROM twin WHERE ' || condition) THEN
            RETURN NEXT 'not through the ordinary index: ' || condition;
        END IF;
    END LOOP;
END $$;

CREATE FUNCTION is_searched(query text) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN plan @? '$.**."Store Cond"' AND NOT plan @? '$.**."Whole-Table Reason"'
        OR plan @? '$.**."Index Name" ? (@ == "twin_keys")';
END $$;

-- From then on differences() tries this too. The short pending list is merged all the time.
CREATE PROCEDURE index_twin()
LANGUAGE sql AS $$
    CREATE INDEX twin_keys ON twin USING gin (doc prelevel.xml_ops) WITH (gin_pending_list_limit = 256);
$$;

-- Never commits, so whatever ends it does so in the middle of the statement's work.
CREATE PROCEDURE forever(statement text)
LANGUAGE plpgsql AS $$
BEGIN
    LOOP
        EXECUTE statement;
    END LOOP;
END $$;

CREATE VIEW store_relations AS
SELECT oid FROM pg_class WHERE relname ~ '^_(store|build)_' AND relkind <> 'i';
