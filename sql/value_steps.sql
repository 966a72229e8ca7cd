-- Steps inside one large document that start at the value index.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

-- Groups span many blocks, so a step's node often starts blocks before the value that it needs.
SELECT '<r>' || string_agg(format('<g n="%s">%s<end>%1$s</end></g>', g, (
    SELECT string_agg(format('<s id="s%s"><k>%s</k><p><v>%s</v></p>%s</s>', i, i % 1000, i / 4.0,
        CASE i WHEN 3000 THEN '<m>mi<b/>xed</m>' WHEN 9000 THEN '<m>mi<!---->xed</m>'
            WHEN 15000 THEN '<m><![CDATA[mixed]]></m>' WHEN 18000 THEN '<m>other</m>'
            WHEN 21000 THEN format('<m>%s7</m>', repeat(' ', 2000)) END), '' ORDER BY i)
    FROM generate_series(g * 4000, g * 4000 + 3999) AS i)), '' ORDER BY g) || '</r>' AS doc
FROM generate_series(0, 5) AS g \gset
CALL twin_load(:'doc');

CREATE FUNCTION value_index_scans() RETURNS bigint LANGUAGE sql AS $$
    SELECT sum(pg_stat_get_xact_numscans(oid))::bigint FROM pg_class
    WHERE relam = (SELECT oid FROM pg_am WHERE amname = 'gin')
$$;
CREATE FUNCTION probed(path text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    before bigint := value_index_scans();
    answer text := twin_query(twin_path_query('xpath', path, '{}'));
BEGIN
    RETURN format('%s => %s%s', path, answer, CASE value_index_scans() WHEN before THEN ' UNPROBED' END);
END $$;

SELECT probed(path) FROM twin_lines($$
    /r/g/s[@id = 's12345']/k/text()
    //s['s12345' = @id]/k/text()
    //*[@id = 's1' or @id = 's23999']/k/text()
    //g[s/@id = 's15999']/@n
    //g[.//v = 1500.25][end = 1]/@n
    //g[s/@id = 's1'][end = 1]/@n
    //g[s/@id = 's1' or s/@id = 's23999'][2]/@n
    //g[s/@id = 's1' or s/@id = 's23999'][last()]/s[1]/@id
    //s[p/v > 5999.4]/@id
    //s[0.3 >= p/v]/@id
    //s[number(p/v) = 17.5]/@id
    //s[string(@id) = 's77']/k/text()
    //s/p/v[. = 100]/../../@id
    //s[m = 'mixed']/@id
    //s[m/text() = 'mixed']/@id
    //s[m/text() = 'xed']/@id
    //s[m = 7]/@id
    //s[(m | k) = 'other']/@id
    //*[local-name() = 's'][*[local-name() = 'm'] = 'other']/@id
    /r/*/*/m[. = 'other']/../@id
$$) AS path;

-- Here a value says nothing about where the step's nodes are, or about their positions.
SELECT probed(path) FROM twin_lines($$
    count(//s[@id != 's5'])
    count(//s[not(@id = 's5')])
    count(//s[@id = 's5' or p])
    //s[following-sibling::s[1]/@id = 's9000']/@id
    //s[6][@id = 's4005']/k/text()
    count(//s[string(m) = ''])
$$) AS path;
