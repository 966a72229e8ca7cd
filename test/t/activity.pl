#!/usr/bin/perl
# The view activity, with the server's counts and with a connection's own, and what explain says
# when the library is not preloaded.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('activity');
$node->init;
$node->start;

sub run_sql {
    my ($sql) = @_;
    return $node->safe_psql('postgres', $sql);
}

run_sql(<<'SQL');
CREATE EXTENSION prelevel;
CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t SELECT i, format('<r><n>%s</n></r>', i)::xml FROM generate_series(1, 2000) AS i;
CREATE TABLE u AS TABLE t;
CREATE INDEX ON u USING gin (doc prelevel.xml_ops);
SELECT prelevel.shred('t', 'doc');
ANALYZE;
CREATE ROLE outsider;
GRANT USAGE ON SCHEMA prelevel TO outsider;
SQL

my $work = <<'SQL';
LOAD 'prelevel';
DO $$ BEGIN
    PERFORM FROM t WHERE xpath_exists('/r[n = 7]', doc);
    PERFORM FROM u WHERE xpath_exists('/r[n = 7]', doc);
    PERFORM n FROM t, XMLTABLE('/r' PASSING doc COLUMNS n int) WHERE id <= 2;
    PERFORM prelevel.query_count(doc, '//n') FROM t WHERE id <= 4;
    PERFORM xpath('/r[true() or secret()]', doc) FROM t WHERE id = 1;
EXCEPTION WHEN OTHERS THEN NULL;
END $$;
SQL
my $read    = 'SELECT * FROM prelevel.activity ORDER BY rel::text;';
my $counted = "t|doc|1|7|0|1|the path is left to the built-in\nu|doc|1|0|0|0|\n||0|0|1|0|";
my $nothing = '||0|0|0|0|';
my $explain = q{FROM prelevel.explain($$SELECT xpath('/r', doc) FROM t$$)};

is(run_sql($work . $read), $counted, 'a connection counts for itself');
is(run_sql($read),         $nothing, 'another does not see that');
is(run_sql("$work SELECT FROM prelevel.reset_activity(); $read"), $nothing, 'it resets its own counts');

like(run_sql("SELECT reason $explain"), qr/not[ ]preloaded/xms, 'explain notices that it loaded the library');
run_sql(run_sql("SELECT advice $explain"));
is(run_sql("SELECT handling, reason $explain"), 'served|', 'its advice preloads the library');

$node->append_conf('postgresql.conf', q{shared_preload_libraries = 'prelevel'});
$node->restart;
run_sql($work);
is(run_sql($read),                      $counted,     'with shared memory the counts are those of the server');
is(run_sql("SET ROLE outsider; $read"), '||0|0|1|0|', 'a role sees only the columns that it may read');
like(($node->psql('postgres', 'SET ROLE outsider; SELECT prelevel.reset_activity()'))[2],
    qr/permission[ ]denied/xms, 'and cannot reset them');
run_sql('SELECT prelevel.reset_activity()');
is(run_sql($read), $nothing, 'a reset is for every connection');

run_sql(<<'SQL');
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
SELECT count(xpath('/r/n', doc)) FROM t;
SQL
is(run_sql(q{SELECT served FROM prelevel.activity WHERE rel = 't'::regclass}), 2000, 'workers count too');

run_sql(q{ALTER TABLE t DISABLE TRIGGER ALL; SELECT xpath('/r', doc) FROM t WHERE id = 1});
like(run_sql($read), qr/^t[|]doc[|]0[|]2000[|]1[|]0[|].*not[ ]ready/xms, 'a store out of use shows');

done_testing();
