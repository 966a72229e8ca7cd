-- XPath 1.0, section 4: the core functions.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

CALL twin_load(
    E'<r xmlns:p="urn:1" xml:lang="en-GB"><p:e p:k="v" xml:id="one"> a \n\tb </p:e><?pi data?><!--c-->'
    '<e xml:lang="DE" xml:id="two">é𝄞<i>x</i><![CDATA[y]]></e><e xml:lang="" ref="two one"/>'
    '<n>1</n><n>2.5</n><n>-4</n></r>');

SELECT twin_query($$
    SELECT xpath('name(/r/*)', doc), xpath('string-length(/r/e)', doc), xpath('sum(//n)', doc),
        xpath('string(1 div 3)', doc), xpath('number("1e3")', doc)
    FROM %s$$);

-- Each function of one node, on each kind of node, as the argument and as the context.
SELECT name, twin_paths(string_agg(format(shape, name, nodes), E'\n'))
FROM unnest('{local-name,namespace-uri,name,string,string-length,normalize-space,number}'::text[]) AS name,
    unnest(ARRAY['%s(%s)', 'count((%2$s)[%1$s() = %1$s(.)])']) AS shape,
    unnest('{/,/r/*,//e,//n,/r/*/@*,//@xml:lang,//text(),//i/following-sibling::text(),//comment(),
        //processing-instruction(),//none}'::text[]) AS nodes
GROUP BY name ORDER BY name COLLATE "C";

-- 4.1 Node sets.
SELECT twin_paths($$
    count(//node())
    count(//none)
    count(//e | //*)
    //n[position() = last()]
    id('one')
    id('two one two')
    id(//@ref)
    id('two')/i
    count(id('three'))
$$);

-- 4.2 Strings. Lengths and positions are in characters.
SELECT name, twin_paths(string_agg(format('%s(%s, %s)', name, whole, part), E'\n'))
FROM unnest('{concat,starts-with,contains,substring-before,substring-after}'::text[]) AS name,
    unnest(ARRAY['"abab"', '""', '//e', '12.5']) AS whole,
    unnest(ARRAY['"ab"', '"b"', '""', '"𝄞"', '//i', '2']) AS part
GROUP BY name ORDER BY name COLLATE "C";

SELECT twin_paths(string_agg(format('substring("aé𝄞de", %s%s)', start, length), E'\n'))
FROM unnest('{-1,0,1,1.5,2.4,5,6,4294967298,0 div 0,1 div 0,-1 div 0}'::text[]) AS start,
    unnest(ARRAY['', ', 0', ', 1', ', 2.5', ', -1', ', 99', ', 0 div 0', ', 1 div 0']) AS length;

SELECT twin_paths($$
    concat('<', //n, true(), '&', 0.5)
    translate('banana', 'an', 'AN')
    translate('banana', 'aan', 'xy')
    translate(//e, 'é𝄞x', '𝄞e')
    translate('abc', '', 'x')
    normalize-space('   ')
    string(false())
$$);

-- 4.3 Booleans.
SELECT twin_paths($$
    boolean(//e)
    boolean(//none)
    boolean('false')
    boolean('')
    boolean(-0)
    not(0 div 0)
    true() != false()
    //*[lang('en')]
    //*[lang('EN-gb')]
    //text()[lang('de')]
    //@*[lang('de')]
    count(//*[lang('e')])
    count(//*[lang('')])
    lang('en')
$$);

-- 4.4 Numbers, and their conversion to and from text.
SELECT name, twin_paths(string_agg(format('%s(%s)', name, number), E'\n'))
FROM unnest('{floor,ceiling,round,string}'::text[]) AS name,
    unnest('{0,-0,0.5,-0.5,1.5,-1.5,2.5,-0.2,0.49999999999999994,0.00001,0.000001,999999999.5,
        1000000000,2147483647,2147483648,-2147483648,4503599627370497,1e21,1 div 3,0 div 0,1 div 0,
        -1 div 0}'::text[]) AS number
GROUP BY name ORDER BY name;

SELECT twin_paths(string_agg(format('number("%s")', spelling), E'\n'))
FROM unnest(ARRAY['', ' ', ' 1 ', '1 2', '01', '1.', '.1', '.', '-', '-.5', '- 1', '--1', '+1', '1e',
    '1e+', '1E+2', '1e-400', '1e400', '0x10', 'NaN', 'Infinity', '0.1234567890123456789012345',
    '12345678901234567890123', '１']) AS spelling;

SELECT twin_paths($$
    sum(//none)
    sum(//e)
    sum(//n[. > 0]) div count(//n)
    number(true())
$$);

-- Left to the built-in.
CALL twin_load('<r><e xml:id="one"/><e xml:id="two"/><?empty?></r>');
SELECT twin_declined($$
    id('two one')[1]
    //processing-instruction() = ''
$$);

-- Of an instruction without data, number() is 0 before libxml2 2.13, though number(.) is NaN.
CALL twin_load('<r k=""><?t?><?t ?><?t 1?><!----><![CDATA[]]><e/></r>', '<r><?t?></r>');
SELECT twin_paths($$
    //node()[number() = 0 or self::e]
    //node()[number(.) != number(.)]
    count(//processing-instruction("t")[number() < 1])
    //@*[number() != number()]
$$);
SET enable_seqscan = off;
SELECT twin_query($$SELECT id FROM %1$s
    WHERE xpath_exists('/r/processing-instruction("t")[number() = 0]', doc)$$) IN ('(1) (2)', '');
RESET enable_seqscan;
