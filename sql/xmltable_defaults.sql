-- A streamed row's DEFAULT is shared by every use of its column, so none of them may change it.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on
CALL twin_load('<o><n>1</n></o>');
CREATE FUNCTION take(tags int[]) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
    tags[1] := -1;
    RETURN cardinality(tags);
END $$;
EXPLAIN (VERBOSE, COSTS OFF) SELECT tags
FROM twin_shredded, XMLTABLE('/o' PASSING doc COLUMNS tags int[] DEFAULT ARRAY[0] || id);

SELECT twin_query($$SELECT tags || 7, tags || 8, tags
    FROM %1$s, XMLTABLE('/o' PASSING doc COLUMNS tags int[] DEFAULT ARRAY[0] || id)$$);

-- A PL/pgSQL function frees a writable argument when it returns.
SELECT twin_query($$SELECT take(tags), take(tags), tags[1], tags[20001]
    FROM %1$s, XMLTABLE('/o' PASSING doc
        COLUMNS tags int[] DEFAULT array_fill(5, ARRAY[20000]) || id)$$);
