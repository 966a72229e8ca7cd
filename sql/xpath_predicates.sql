-- XPath 1.0, sections 2.4 and 3.3: predicates, filter expressions and unions.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

CALL twin_load(
    '<r><s k="1"><i>1</i><i k="2">2</i><j>x</j><i>3</i></s><s k="2"><s><i>2</i></s><i k="1">4</i></s>'
    '<s/>tail<i>5</i></r>',
    '<r><i/></r>');

-- Positions count along the axis, and within a filter expression in document order.
SELECT twin_query($$
    SELECT xpath('//j/preceding-sibling::i[1]/text()', doc),
        xpath('(//j/preceding-sibling::i)[1]/text()', doc),
        xpath('//i[1]/text()', doc), xpath('(//i)[1]/text()', doc)
    FROM %s WHERE id = 1$$);

SELECT axis, twin_paths(string_agg(format(shape, axis, predicate), E'\n'))
FROM unnest('{child,descendant,parent,ancestor,following-sibling,preceding-sibling,following,
        preceding,attribute,self,descendant-or-self,ancestor-or-self}'::text[]) AS axis,
    unnest(ARRAY['//*/%s::*%s', '//i/%s::node()%s', '(//s/%s::*)%s', '//*[%s::*%s]']) AS shape,
    unnest(ARRAY['[1]', '[2]', '[last()]', '[last() - 1]', '[position() > 1]', '[@k][1]', '[1][@k]',
        '[position() < 3][last()]']) AS predicate
GROUP BY axis ORDER BY axis;

-- A number is a position, and anything else a boolean.
SELECT twin_paths($$
    //i[1.0]
    //i[1 + 1]
    //i[number(.)]
    //i[count(../i)]
    //i[position()]
    //i['0']
    //i[true()]
    //i[string(@k)]
    //i[position() mod 2 = 1]
    //i[2 >= position()]
    //i[position() = last()]
    //i[position() = 1 or @k]
    //i[not(position() = 1)]
    //i[position() = @k]
    //i[last() = 3]
$$);

-- These select nothing.
SELECT twin_paths($$
    //i[0]
    //i[-1]
    //i[1.5]
    //i[99]
    //i[4294967297]
    //i[0 div 0]
    //i[1 div 0]
    //i['']
    //i[1][2]
    (//i)[0]
    (//none)[last()]
$$);

-- Paths inside predicates.
SELECT twin_paths($$
    //s[i]
    //s[not(*)]
    //s[.//i = 2]
    //s[i = 2]
    //s[i != 2]
    //s[i[@k]]
    //s[s[i[. = 2]]]
    //s[i[last()] = 3]
    //s[i and j]
    //s[j or s]
    //s[j | s]
    //s[@k = i/@k]/@k | //s[@k = i]/@k
    //i[. = //s/@k]
    //i[/r/s]
    //i[../@k = 2]
    //i[ancestor::s[2]]
    //i[following::j]
    //i[. > preceding::i]
    //@k[. = 1]
    //text()[. = 'tail']
$$);

-- Filter expressions, with the first and last node for which libxml2 has shortcuts, and unions.
SELECT twin_paths($$
    (//i)[last()]
    (//i)[2]/..
    (//s)[2]//i
    (//i)[. > 1][2]
    ((//i)[position() > 2])[1]
    ((//i)[@k])[last()]
    (//i/ancestor::*)[1]
    (//i/ancestor::*)[last()]
    (//j | //i)[1]
    (//i | //j)[last()]
    (//i | //@k)[2]
    //j | //i | //j
    //@k | //s | //text()
    //none | //j
    (//s | //i)/@k
$$);

-- Left to the built-in.
SELECT twin_declined($$
    (//j | //s/i[last()])[1]
$$);
