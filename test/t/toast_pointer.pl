#!/usr/bin/perl
# VACUUM FULL can free a TOAST pointer that an anchor is still filed under. When OIDs have wrapped around
# and another value gets that pointer, the old anchor must not answer for it.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Prelevel::Twins qw(new_server);
use Test::More;

my $node = new_server('main');
$node->start;
my $toast = $node->safe_psql('postgres', <<'END');
CREATE EXTENSION prelevel;
CREATE TABLE t (id int PRIMARY KEY, doc xml);
ALTER TABLE t ALTER doc SET STORAGE external;
INSERT INTO t SELECT generate_series(1, 10), xmlelement(name old, repeat('x', 3000));
SELECT prelevel.shred('t', 'doc') AS done \gset
SELECT reltoastrelid::regclass FROM pg_class WHERE oid = 't'::regclass;
END
my $pointers = "SELECT DISTINCT chunk_id FROM $toast ORDER BY 1";
my @freed = split /\n/xms, $node->safe_psql('postgres', $pointers);
$node->safe_psql('postgres', <<'END');
ALTER TABLE t ALTER doc SET STORAGE main;
VACUUM FULL t;
ALTER TABLE t ALTER doc SET STORAGE external;
END

$node->stop;
system_or_bail('pg_resetwal', '--next-oid', $freed[0], $node->data_dir);
$node->start;
$node->safe_psql('postgres',
    q{INSERT INTO t SELECT generate_series(11, 20), xmlelement(name new, repeat('x', 3000))});
is($node->safe_psql('postgres', $pointers), join("\n", @freed), 'new values have the old pointers');

# One at a time, because a scan would come upon the new anchors before it asked the index.
my $queries = join q{}, map { "SELECT xpath('name(/*)', doc) FROM t WHERE id = $_;" } 1 .. 20;
is( $node->safe_psql('postgres', "SET prelevel.on_fallback = error; $queries"),
    join("\n", ('{old}') x 10, ('{new}') x 10),
    'each value has its own answer');
is($node->safe_psql('postgres', q{SELECT * FROM prelevel.verify('t', 'doc')}), q{}, 'it verifies');

done_testing();
