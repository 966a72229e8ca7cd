# Documents that versions of libxml2 read differently, for the tests that move a store between two.
package Prelevel::Disputed;

use strict;
use warnings;

use Exporter qw(import);
use Test::More;

our @EXPORT_OK = qw(create_disputed disputed_are_right);

sub create_disputed {
    my ($node, $database) = @_;
    $node->safe_psql('postgres', "CREATE DATABASE $database TEMPLATE template0 ENCODING 'UTF8'");
    $node->safe_psql($database, <<'END');
CREATE EXTENSION prelevel;
\i test/lib/twin.sql
CALL twin_load('<r k="&#233;"><e k="&#26481;">a</e><?p?></r>', '<r k="-">-</r>', '<r k="0">a</r>',
    '<r><![CDATA[a]]><![CDATA[b]]></r>', '<r xmlns:p="urn:a?b&amp;c"><p:e/></r>',
    '<!DOCTYPE r [<!ENTITY e "a<!--b-->">]><r>&e;</r>',
    E'<!DOCTYPE r [<!ENTITY e "a\nb">]><r k="&e;"/>',
    '<!DOCTYPE r [<!ATTLIST r xmlns:p CDATA "urn:a&amp;b" k ID #IMPLIED>]><r k=" a "><p:e/></r>');

-- Before 2.13, xpath() rejects a URI with two ampersands.
CREATE TABLE rejected (id int PRIMARY KEY, doc xml);
INSERT INTO rejected VALUES (1, '<r xmlns:p="urn:a?b&amp;c&amp;d">a</r>');
SELECT prelevel.shred('rejected', 'doc');
END
    return;
}

# The first three documents must come from the store, and the others may fall back.
sub disputed_are_right {
    my ($node, $database, $name) = @_;
    is($node->safe_psql($database, <<'END'), 't', "$name finds a value if it can read it");
SET enable_seqscan = off;
SELECT (twin_run($$SELECT id FROM rejected WHERE xpath_exists('/r[. = "a"]', doc)$$, 'silent')).answer
    = twin_reference($$SELECT 1 WHERE xpath_exists('/r', (SELECT doc::text FROM rejected)::xml)$$, 'silent');
END
    return is($node->safe_psql($database, <<'END'), '12|0|0', "$name gives the built-in's answers");
SET enable_seqscan = off;
SELECT concat_ws('|', count(DISTINCT path), coalesce(string_agg(path || ': ' || problem, '; '), '0'),
    (SELECT count(*) FROM prelevel.verify('twin_shredded', 'doc')))
FROM twin_lines($$
        /r
        /r/node()
        /r/@k
        string(/r)
        namespace-uri(/r/*)
        /r/node()[number() = 0]
        /r[. = 0]
        /r[@k = "-"]
        /r[. = "a"]
        /r[. = "ab"]
        /r[text() = "a"]
        /r[@k = "a b"] $$) AS path,
    (VALUES ('SELECT xpath(%L, doc) FROM %%s WHERE id <= 3 ORDER BY id', 'error'),
        ('SELECT xpath(%L, doc) FROM %%s ORDER BY id', 'silent'),
        ('SELECT id FROM %%s WHERE xpath_exists(%L, doc) ORDER BY id + 0', 'silent')) AS v (query, on_fallback),
    twin_problem(format(query, path), on_fallback);
END
}

1;
