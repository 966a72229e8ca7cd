#!/usr/bin/perl
# query() and its family take and give text in the server's encoding, through the scan as well.
use strict;
use warnings;

use Prelevel::Twins qw(new_server);
use Test::More;

my $node = new_server('main');
$node->start;
for my $encoding (qw(LATIN1 WIN1252 EUC_JP)) {
    my $database = lc $encoding;
    my $prelude  = <<'END';
SET client_encoding = UTF8;
SET search_path = public, prelevel;
SET prelevel.on_fallback = error;
SET enable_seqscan = off;
END
    $node->safe_psql('postgres', "CREATE DATABASE $database TEMPLATE template0 ENCODING $encoding LOCALE 'C'");
    $node->safe_psql($database, $prelude . <<'END');
CREATE EXTENSION prelevel;
CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t VALUES (1, '<a>&#233;</a>'), (2, '<a>e</a>'), (3, '<b/>');
SELECT shred('t', 'doc');
END
    for my $condition (
        q{query_first(doc, '/a') = U&'\00E9'},
        q{query_exists(doc, U&'/a[. = "\00E9"]')},
        q{query_exists(doc, '/a[. = $v]', vars => jsonb_build_object('v', U&'\00E9'))})
    {
        my $query = "SELECT id, query_text(doc, '/a') FROM t WHERE $condition";
        is($node->safe_psql($database, $prelude . $query), "1|\xC3\xA9", "$encoding: $condition");
        like($node->safe_psql($database, "$prelude EXPLAIN $query"), qr/Store[ ]Cond/xms, 'it is indexed');
    }
    is($node->safe_psql($database, $prelude . q{SELECT prelevel.query_first(U&'<a>\00E9</a>', '/a')}),
        "\xC3\xA9", "$encoding: a value that no store holds");
}
is( $node->safe_psql('win1252',
        q{SET enable_seqscan = off; SELECT count(*) FROM t WHERE prelevel.query_first(doc, '/a') = E'\x81'}),
    0, 'a compared value need not have a UTF-8 form');
done_testing();
