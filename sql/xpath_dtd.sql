-- Documents with a DTD: entities, IDs, defaults, and what lies outside the value.
\i test/lib/twin.sql
\pset format unaligned
\pset tuples_only on

-- Defaults are not applied, except to namespace declarations. Tokenized values are normalized.
CALL twin_load($$<!DOCTYPE a [
    <!ELEMENT a (b | c)*>
    <!ATTLIST b k CDATA "default" t NMTOKENS #IMPLIED>
    <!ATTLIST c xmlns CDATA #FIXED "urn:1">
    ]><a> <b t=" x   y "/> <b k=" given "/> <c><b/></c> </a>$$);
SELECT twin_query($$SELECT xpath('//@*', doc), xpath('namespace-uri(/a/*[3])', doc) FROM %s$$);
SELECT twin_paths($$
    /a
    //*
    //text()
    count(/node())
    count(//node())
    //b[not(@k)]
    //b/preceding::*
    //b/following::*
$$);

-- id() finds the attributes declared as IDs, and xml:id.
CALL twin_load($$<!DOCTYPE a [<!ATTLIST b k ID #IMPLIED to IDREFS #IMPLIED>]>
    <a k="x"><b k=" y " to="z w"/><b k="z"/><c xml:id="w"/><c k="v"/></a>$$);
SELECT twin_query($$SELECT xpath('id("v w x y z")', doc) FROM %s$$);
SELECT twin_paths($$
    id('y')
    id('z y')/@k
    id(id('y')/@to)
    //b[id(@to)]
$$);

-- References in attributes count in the value, and are written back as references.
CALL twin_load($$<!DOCTYPE a [<!ENTITY e "é&amp;"><!ENTITY n "1&e;"><!ENTITY none "">]>
    <a k="&e;" m="x&n;y"><c/><b k="&none;">t</b></a>$$);
SELECT twin_query($$SELECT xpath('/a/@m', doc) FROM %s$$);
SELECT twin_paths($$
    /a
    //@*
    //*[string(@k) = '']
    //b/preceding::*
    string-length(/a/@m)
$$);

-- References in content split text nodes, and count in string values.
CALL twin_load($$<!DOCTYPE a [<!ENTITY e "é"><!ENTITY n "1&e;">]><a><b>x&e;y</b><b>&n;</b></a>$$);
SELECT twin_query($$SELECT xpath('/a/b/text()', doc), xpath('string(/a)', doc) FROM %s$$);
SELECT twin_paths($$
    /a
    /a/b
    //b
    count(/a/b/node())
    /a/b[contains(., 'é')]
$$);

-- Elements inside an entity are not in the tree.
CALL twin_load($$<!DOCTYPE a [<!ENTITY e "1<b>2</b><!--3-->">]><a>&e;<b>4</b></a>$$);
SELECT twin_paths($$
    /a
    /a/b
    //b
    //comment()
    string(/a)
$$, on_fallback => 'silent');

-- Files that exist are not read, whether named as a DTD, a parameter entity or a general entity.
SELECT current_setting('data_directory') || '/xpath_dtd.ent' AS entity,
    current_setting('data_directory') || '/xpath_dtd.dtd' AS dtd \gset
COPY (SELECT 'secret') TO :'entity';
COPY (SELECT '<!ENTITY e "secret"><!ATTLIST a xmlns CDATA "urn:secret">') TO :'dtd';
CALL twin_load(
    format('<!DOCTYPE a [<!ENTITY e SYSTEM "%s">]><a>[&e;]</a>', :'entity'),
    format('<!DOCTYPE a SYSTEM "%s"><a>[&e;]</a>', :'dtd'),
    format('<!DOCTYPE a [<!ENTITY %% p SYSTEM "%s">%%p;]><a>[]</a>', :'dtd'));
SELECT twin_query($$SELECT xpath('concat(/*, namespace-uri(/*))', doc) FROM %s ORDER BY id$$);

-- Left to the built-in: libxml2's axes stray into the DTD, and some functions ignore references.
CALL twin_load($$<!DOCTYPE a [<!--c--><!ATTLIST a xml:lang CDATA "en">]><a><b/></a>$$);
SELECT twin_declined($$
    /
    //comment()
    /a/b/preceding::comment()
    /a[lang('en')]
$$);
CALL twin_load($$<!--c--><!DOCTYPE a [<!ENTITY e "1">]><a k="&e;"><b/></a>$$);
SELECT twin_declined_for('follows this axis into the DTD', $$
    /a/b/preceding::text()
    /comment()/following::text()
$$);
SELECT twin_declined_for('may find equal strings unequal', $$/a[@k = '1']$$);
SELECT twin_declined_for('does not expand references in an ID', $$id('x')$$);
CALL twin_load($$<!DOCTYPE a [<!ENTITY e "<c/>">]><a>&e;<b/></a>$$);
SELECT twin_declined_for('into entity declarations', '/a/b/preceding::*');

-- As defaults, declarations may escape the checks that a start tag's get.
CALL twin_load($$<!DOCTYPE a [<!ATTLIST a xmlns:p CDATA "">]><a><p:b/></a>$$);
SELECT twin_declined_for('forbidden namespace|prefix p on b is not defined', '/a/*');
CALL twin_load($$<!DOCTYPE a [<!ATTLIST a xmlns:xml CDATA "urn:1">]><a/>$$);
SELECT twin_paths('/a', on_fallback => 'silent');

-- The attribute makes libxml2 parse the entity, which it had skipped for the reference before.
CALL twin_load($$<!DOCTYPE a [<!ENTITY e "1"><!ATTLIST a k CDATA "&e;">]><a>&e;<b k="&e;"/></a>$$);
SELECT twin_declined_for('left unparsed|SERVED', 'string(/a)');
