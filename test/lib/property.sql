-- The server's half of test/t/property_paths.pl. It needs twin.sql.

CREATE TABLE twin_text (id int PRIMARY KEY, doc text);

CREATE PROCEDURE load_documents(VARIADIC docs text[])
LANGUAGE plpgsql SET prelevel.enable = off AS $$
BEGIN
    CALL twin_load(VARIADIC docs);
    DELETE FROM twin_text;
    INSERT INTO twin_text SELECT id, doc FROM unnest(docs) WITH ORDINALITY AS d (doc, id);
END $$;

CREATE FUNCTION is_well_formed(doc text) RETURNS boolean
LANGUAGE sql SET prelevel.enable = off AS $$ SELECT xml_is_well_formed_document(doc) $$;

-- One outcome for each document. They are asked for in one query, as a user would, so that state
-- kept from one document to the next is tested; only an error makes it ask for each by itself.
CREATE FUNCTION outcomes(call text, rel regclass, on_fallback text,
    OUT answers text[], OUT messages text[])
LANGUAGE plpgsql SET prelevel.on_fallback = silent AS $$
BEGIN
    PERFORM set_config('prelevel.on_fallback', on_fallback, true);
    EXECUTE format('SELECT array_agg(ROW(%s)::text ORDER BY id) FROM %s', call, rel) INTO answers;
EXCEPTION WHEN OTHERS THEN
    SELECT array_agg(answer ORDER BY id), array_agg(message ORDER BY id) INTO answers, messages
    FROM twin_plain,
        twin_run(format('SELECT %s FROM %s WHERE id = %s', call, rel, id), on_fallback);
END $$;

CREATE FUNCTION builtin_outcomes(call text, rel regclass, OUT answers text[], OUT messages text[])
LANGUAGE sql SET prelevel.enable = off AS $$ SELECT * FROM outcomes(call, rel, 'error') $$;

-- The verdict is "served", "empty" (also served), "refused" (both raise the same error),
-- "declined" (the right answer by falling back) or "different". Only a fallback on a shredded
-- column is reported, so one on any other value counts as served.
CREATE FUNCTION compare(call text, rel regclass) RETURNS TABLE (id int, verdict text, detail text)
LANGUAGE plpgsql AS $$
DECLARE
    expected record := builtin_outcomes(call, rel);
    strictly record := outcomes(call, rel, 'error');
    leniently record := strictly;
    actual text;
BEGIN
    IF strictly.messages IS NOT NULL THEN
        leniently := outcomes(call, rel, 'silent');
    END IF;
    FOR i IN 1 .. cardinality(expected.answers) LOOP
        actual := leniently.answers[i];
        IF actual = expected.answers[i] AND strictly.messages[i] IS NULL THEN
            actual := strictly.answers[i];
        END IF;
        id := i;
        detail := NULL;
        IF actual IS DISTINCT FROM expected.answers[i] THEN
            verdict := 'different';
            detail := format(E'built-in: %s\nprelevel: %s',
                left(concat_ws(' ', expected.answers[i], expected.messages[i]), 400),
                left(concat_ws(' ', actual, leniently.messages[i]), 400));
        ELSIF expected.messages[i] IS NOT NULL THEN
            verdict := 'refused';
        ELSIF strictly.messages[i] IS NOT NULL THEN
            verdict := 'declined';
            detail := strictly.messages[i];
        ELSE
            verdict := CASE WHEN actual ~ '^[(){}",\\f]*$' THEN 'empty' ELSE 'served' END;
        END IF;
        RETURN NEXT;
    END LOOP;
END $$;

-- For shrinking: the place of the first call that differs on the documents loaded.
CREATE FUNCTION first_different_call(calls text[], rel regclass) RETURNS int
LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. cardinality(calls) LOOP
        IF EXISTS (SELECT FROM compare(calls[i], rel) WHERE verdict = 'different') THEN
            RETURN i;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

CREATE FUNCTION first_different_document(call text, rel regclass, docs text[]) RETURNS int
LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. cardinality(docs) LOOP
        CONTINUE WHEN NOT is_well_formed(docs[i]);
        CALL load_documents(docs[i]);
        IF first_different_call(ARRAY[call], rel) IS NOT NULL THEN
            RETURN i;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;
