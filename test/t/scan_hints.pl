#!/usr/bin/perl
# A module that chooses a table's scan, as pg_hint_plan does, is obeyed whichever was loaded first.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $library = PostgreSQL::Test::Utils::tempdir() . '/seq_scan_hint.so';
my ($headers) = run_command( [ 'pg_config', '--includedir-server' ] );
system_or_bail( 'cc', '-shared', '-fPIC', "-I$headers", '-o', $library, 'test/lib/seq_scan_hint.c' );

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->start;
$node->safe_psql( 'postgres', <<'END');
CREATE EXTENSION prelevel;
CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t SELECT n, xmlelement(name o, n) FROM generate_series(1, 1000) AS n;
SELECT prelevel.shred('t', 'doc');
ANALYZE t;
END

for my $order ( [ 'prelevel', $library ], [ $library, 'prelevel' ] ) {
    my $load = join q{}, map { "LOAD '$_';" } @{$order};
    my ( $free, $hinted ) =
      map { $node->safe_psql( 'postgres', "$load EXPLAIN SELECT id FROM t AS $_ WHERE xpath_exists('/o[. = 7]', doc)" ) }
      qw(free hinted);
    like( $free,   qr/Custom[ ]Scan/xms,                        'without a hint the scan is used' );
    like( $hinted, qr/Seq[ ]Scan.*prelevel[.]_xpath_exists/xms, 'with one it is not, and the call is still served' );
}

done_testing();
