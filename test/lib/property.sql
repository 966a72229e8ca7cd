-- The server's half of test/t/property_paths.pl. It needs twin.sql.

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

-- The verdict is "served", "empty" (also served), "refused" (both raise the same error),
-- "declined" (the right answer by falling back) or "different".
CREATE FUNCTION compare(call text) RETURNS TABLE (id int, verdict text, detail text)
LANGUAGE plpgsql AS $$
DECLARE
    expected record := outcomes(call, 'twin_plain', 'error');
    strictly record := outcomes(call, 'twin_shredded', 'error');
    leniently record := strictly;
    actual text;
BEGIN
    IF strictly.messages IS NOT NULL THEN
        leniently := outcomes(call, 'twin_shredded', 'silent');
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
            verdict := CASE WHEN actual IN ('({})', '(f)', '()') THEN 'empty' ELSE 'served' END;
        END IF;
        RETURN NEXT;
    END LOOP;
END $$;

-- For shrinking: the place of the first call that differs on the documents loaded.
CREATE FUNCTION first_different_call(calls text[]) RETURNS int
LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. cardinality(calls) LOOP
        IF EXISTS (SELECT FROM compare(calls[i]) WHERE verdict = 'different') THEN
            RETURN i;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

CREATE FUNCTION first_different_document(call text, docs text[]) RETURNS int
LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. cardinality(docs) LOOP
        CONTINUE WHEN NOT xml_is_well_formed_document(docs[i]);
        CALL twin_load(docs[i]);
        IF first_different_call(ARRAY[call]) IS NOT NULL THEN
            RETURN i;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;
