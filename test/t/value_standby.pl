#!/usr/bin/perl
# A standby searches and estimates from the index pages that it has replayed.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use Test::More;

my $primary = PostgreSQL::Test::Cluster->new('primary');
$primary->init(allows_streaming => 1);
$primary->append_conf('postgresql.conf', q{shared_preload_libraries = 'prelevel'});
$primary->start;
$primary->safe_psql('postgres', <<'END');
CREATE EXTENSION prelevel;
CREATE TABLE t (id int PRIMARY KEY, doc xml);
SELECT prelevel.shred('t', 'doc');
CREATE TABLE u (id int, doc xml);
CREATE INDEX keys ON u USING gin (doc prelevel.xml_ops) WITH (gin_pending_list_limit = 64);
END
$primary->backup('base');

my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

$primary->safe_psql('postgres', <<'END');
INSERT INTO t SELECT i, xmlelement(name a, i % 100) FROM generate_series(1, 10000) i;
ANALYZE t;
DELETE FROM t WHERE id = 7;
INSERT INTO u TABLE t;
ANALYZE u;
END
$primary->wait_for_catchup($standby);

my $plan = $standby->safe_psql('postgres', <<'END');
SET prelevel.on_fallback = error;
EXPLAIN (ANALYZE, TIMING OFF) SELECT FROM t WHERE xpath_exists('/a[. = 7]', doc);
END
like($plan, qr/rows=100[ ]width/xms, 'the estimate counts the index entries');
like($plan, qr/Candidates:[ ]99$/xms, 'the search gives the live rows');
like($plan, qr/actual[ ]rows=99[ ]/xms, 'and all of them match');

$plan = $standby->safe_psql('postgres',
    q{EXPLAIN (ANALYZE, TIMING OFF) SELECT FROM u WHERE xpath_exists('/a[. = 7]', doc)});
like($plan, qr/Scan[ ]on[ ]keys[^\n]*actual[ ]rows=99\b/xms, 'an ordinary index gives the same rows');

done_testing();
