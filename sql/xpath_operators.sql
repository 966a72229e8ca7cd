-- XPath 1.0, sections 3.4, 3.5 and 3.7: comparisons, arithmetic, precedence and tokens.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

CALL twin_load('<r><n>1</n><n> 2 </n><n>2.0</n><m>2</m><m>3</m><s>a</s><s/><z>-0</z></r>');

SELECT twin_query($$
    SELECT xpath('//n = //m', doc), xpath('//n = 2', doc), xpath('//n != //n', doc),
        xpath('1 div 3', doc), xpath('-5 mod 2', doc), xpath_exists('1 = 2', doc)
    FROM %s$$);

-- Each operator on each pair of types.
CREATE TABLE operands AS SELECT unnest(ARRAY['//n', '//m', '//s', '//z', '//none', '2', '0',
    '(0 div 0)', '(1 div 0)', '"2"', '"a"', '""', 'true()', 'false()']) AS operand;
SELECT operator, twin_paths(string_agg(concat_ws(' ', l.operand, operator, r.operand), E'\n'))
FROM unnest('{or,and,=,!=,<,<=,>,>=,+,-,*,div,mod}'::text[]) AS operator, operands l, operands r
GROUP BY operator ORDER BY operator COLLATE "C";

-- Precedence and associativity.
SELECT twin_paths($$
    1 or 0 and 0
    0 and 0 = 0
    0 = 1 < 0
    3 > 2 > 1
    2 = 2 = 2
    1 + 1 < 3
    1 + 2 * 3
    8 - 4 - 2
    8 div 4 div 2
    7 mod 4 * 2
    - 1 + 2
    - //m | //n
    --"2"
    1 - -1
$$);

-- IEEE 754, and how a number is printed.
SELECT twin_paths($$
    -0
    1 div -0
    0 * -1
    5 mod -2
    5.5 mod 2
    0.1 + 0.2
    1e308 * 10
    9007199254740993
    123456789012345678901234567890
    0.000000000000000000000000000123
    1.23456789012345678901234567890
$$);

-- Tokens.
SELECT twin_paths($$
    .5+5.
    007
    1e3
    1E-2
    r/m -1
    r/m*2
    r/*[1]*r/*[2]
    (4)div(2)
    "it's" = 'say "so"'
    count ( // n [ . > 1 ] )
$$);

-- Malformed paths fail as in the built-in, and only where it fails.
SELECT twin_paths($$
    //
    r/
    r[
    r[]
    r]
    (r
    'r
    1 +
    r n
    r::n
    @
    r/(n)
    r ! n
    1 | r
    (1)[1]
    $v
    p:r
    unknown()
    count()
    count(1)
    position()
    //none[unknown()]
    true() or $v
$$, on_fallback => 'silent');
SELECT twin_query($$SELECT xpath('', doc) FROM %s$$, 'silent');
SELECT twin_query($$SELECT xpath('r[', doc) FROM %s WHERE id < 0$$, 'silent') = '';
