#!/usr/bin/perl
# A concurrent build among writers, cancelled once and killed once, ends with a complete store.
use strict;
use warnings;

use IPC::Run         ();
use Prelevel::Faults qw(new_server create_tables sql await agrees start_psql start_writers stop_writers crash);
use Test::More;

my $CALL = q{CALL prelevel.shred_concurrently('docs', 'doc')};
my $SEARCH = q{SELECT is_searched('SELECT FROM docs WHERE xpath_exists(''//rare'', doc)')};
my $node = new_server('main');
my $holds = 0;

sub state_of {
    my ($table) = @_;
    return sql( $node, "SELECT state FROM prelevel.stores WHERE rel = '$table'::regclass" );
}

sub messages {
    my ($statements) = @_;
    return ( $node->psql( 'postgres', "SET client_min_messages = notice;\n$statements" ) )[2];
}

# Leaves a transaction open. The function that it returns ends it, and gives its output.
sub hold {
    my ($statement) = @_;
    my $name        = 'held' . ++$holds;
    my $input       = "BEGIN; $statement; SET application_name = $name;\n";
    my $output      = q{};
    my $process =
      IPC::Run::start( [ qw(psql -XAtq --dbname), $node->connstr('postgres') ], \$input, '>&', \$output );
    $process->pump while length $input;
    await( $node, "count(*) = 1 FROM pg_stat_activity WHERE application_name = '$name'" );
    return sub { $input = "@_; COMMIT;\n\\q\n"; $process->finish; return $output };
}

sub await_waiting_build {
    return await( $node, q{count(*) = 1 FROM pg_stat_activity WHERE query ~ '^CALL prelevel' AND wait_event = 'virtualxid'} );
}

# Stops a build at its first read of a toasted value.
sub start_stalled_build {
    my $toast = sql( $node, q{SELECT reltoastrelid::regclass FROM pg_class WHERE relname = 'docs'} );
    my $release = hold("REINDEX INDEX ${toast}_index");
    my $build   = start_psql( $node, $CALL );
    await( $node, q{count(*) = 1 FROM prelevel.progress JOIN pg_stat_activity USING (pid) WHERE wait_event = 'relation'} );
    return ( $build, $release );
}

sub cancel {
    my ($build) = @_;
    sql( $node, 'SELECT pg_cancel_backend(pid) FROM prelevel.progress' );
    return $build->{process}->finish;
}

create_tables($node);
sql( $node, <<'END' );
CALL on_both('ALTER TABLE %s ADD other int');
CALL on_both('INSERT INTO %s SELECT i, document(i * 40 + 3) FROM generate_series(1001, 6000) AS i');
CALL on_both('INSERT INTO %s VALUES (7000, document(1))');
END

like( messages("BEGIN; $CALL"), qr/inside[ ]a[ ]transaction[ ]block/xms, 'a transaction block is refused' );
like( messages(q{CALL prelevel.shred_concurrently('docs', NULL)}), qr/must[ ]not[ ]be[ ]null/xms, 'so is NULL' );
like( messages(q{CALL prelevel.shred_concurrently('docs', 'id')}), qr/of[ ]type[ ]bigint/xms, 'and a wrong column' );
like( messages("CREATE ROLE stranger; GRANT USAGE ON SCHEMA prelevel TO stranger; SET ROLE stranger; $CALL"), qr/must[ ]be[ ]owner/xms, 'and a stranger' );

my ( $build, $release ) = start_stalled_build();
is( state_of('docs'), 'building', 'the view shows the build' );
is( sql( $node, 'SELECT rel, phase, done BETWEEN 1 AND total, documents FROM prelevel.progress' ),
    'docs|shredding|t|5000', 'another connection sees its progress' );
like( messages($CALL), qr/another[ ]session/xms, 'a second build is refused' );
cancel($build);
$release->();
like( sql( $node, 'SELECT repair FROM prelevel.stores' ), qr/CALL[ ]prelevel[.]shred_concurrently/xms, 'a cancel leaves a repair' );
is( sql( $node, "SET enable_seqscan = off; $SEARCH" ), 'f', 'the store is not searched' );
like( messages(q{SET prelevel.on_fallback = error; SELECT xpath('/r/@k', doc) FROM docs WHERE id = 1001}),
    qr/ERROR.*concurrent[ ]build/xms, 'nor read' );

sql( $node, 'CALL load(1, 200)' );
my $writers = start_writers( $node, 1 );
( $build, $release ) = start_stalled_build();
crash($node);
$release->();
$build->{process}->finish;
stop_writers($writers);
is( state_of('docs'), 'building', 'the build outlasts a crash' );

my $script = PostgreSQL::Test::Utils::tempdir() . '/script';
PostgreSQL::Test::Utils::append_to_file( $script, <<'END' );
\set key random(1002, 6000)
UPDATE docs SET other = :key WHERE id = :key;
END
my $mover = IPC::Run::start( [ qw(pgbench --no-vacuum --time=900), "--file=$script", $node->connstr('postgres') ], '>&', \my $ignored );
$writers = start_writers( $node, 2 );
$release = hold(q{CALL on_both('DELETE FROM %s WHERE id = 1001')});
$build   = start_psql( $node, q{SET default_transaction_isolation = serializable}, $CALL );
await_waiting_build();
is( messages(q{SET lock_timeout = '60s'; CALL load(8000, 50)}), q{}, 'writes go on while it waits for an open transaction' );

my $old = hold('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SET enable_seqscan = off; SELECT 1');
is( $release->(), q{}, 'which commits' );
$build->{process}->finish;
is( state_of('docs'), 'ready', 'the third call ends the build' );
is( $old->($SEARCH), "1\nf\n", 'an older snapshot does not search the store' );
agrees( $node, 'among writers' );
sql( $node, q{SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name <> '' AND query !~ 'pg_terminate' AND backend_type = 'client backend'} );
$mover->finish;
stop_writers($writers);
agrees( $node, 'after them' );
like( messages($CALL), qr/NOTICE.*already[ ]shredded/xms, 'a ready store is left alone' );
like( messages( $CALL =~ s/[)]/, true)/xmsr ), qr/ERROR.*words/xms, 'and keeps its word setting' );

# The stalled batch has uncommitted anchors for the rows from 5200 to 6000.
sql( $node, <<'END' );
SELECT prelevel.unshred('docs', 'doc');
ALTER TABLE docs SET (autovacuum_enabled = off);
CALL on_both('TRUNCATE %s');
CALL on_both('INSERT INTO %s SELECT i, document(i * 40 + CASE i WHEN 5600 THEN 2 WHEN 7000 THEN 1 ELSE 3 END) FROM generate_series(1001, 9000) AS i WHERE i <= 6000 OR i >= 7000');
CALL on_both('DELETE FROM %s WHERE id < 1200');
END

# Any older snapshot, such as that of an automatic ANALYZE, would keep the deleted rows in place.
$node->poll_query_until( 'postgres', 'SELECT count(*) = 0 FROM pg_stat_activity WHERE backend_xmin IS NOT NULL AND pid <> pg_backend_pid()' );
sql( $node, 'VACUUM docs' );
( $build, $release ) = start_stalled_build();
is( sql( $node, 'SELECT documents FROM prelevel.progress' ), 4801, 'the build has stopped before row 7000' );
sql( $node, <<'END' );
CALL on_both('DELETE FROM %s WHERE id IN (5500, 5600)');
CALL on_both('UPDATE %s SET doc = document(4) WHERE id = 5501');
CALL on_both('UPDATE %s SET id = -id WHERE id IN (5502, 5503)');
CALL on_both('UPDATE %s SET id = -id WHERE id = -5503');
CALL on_both('UPDATE %s SET other = 1 WHERE id BETWEEN 8000 AND 8020');
END
is( sql( $node, q{SELECT count(*) > 0 FROM docs WHERE other = 1 AND ctid < '(10,1)'} ), 't', 'rows have moved behind the build' );
$release->();
$build->{process}->finish;
agrees( $node, 'after writes that missed its anchors' );

for my $case ( [ shred => 'ready' ], [ reshred => 'ready' ], [ unshred => q{} ] ) {
    my ( $command, $state ) = @{$case};
    sql( $node, q{SELECT prelevel.unshred('docs', 'doc')} );
    ( $build, $release ) = start_stalled_build();
    cancel($build);
    $release->();
    sql( $node, 'ALTER TABLE docs ALTER other SET DEFAULT 0' );
    is( state_of('docs'), 'building', 'other DDL leaves the store as it is' );
    sql( $node, "SELECT prelevel.$command('docs', 'doc')" );
    is( state_of('docs'), $state, "$command takes over" );
}

is( sql( $node, <<'END' ), "ready|4|t\n0", 'partitions, empty or unlogged, are built with words' );
CREATE TABLE parted (id text PRIMARY KEY, doc text) PARTITION BY RANGE (id);
CREATE TABLE part0 PARTITION OF parted FOR VALUES FROM (MINVALUE) TO ('1');
CREATE UNLOGGED TABLE part1 PARTITION OF parted FOR VALUES FROM ('1') TO ('5');
CREATE TABLE part2 PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT i, CASE i WHEN 7 THEN NULL WHEN 8 THEN '<' ELSE document(i)::text END FROM generate_series(1, 99) AS i;
CALL prelevel.shred_concurrently('parted', 'doc', words => true);
SELECT state, count(*), words FROM prelevel.stores GROUP BY state, words;
SELECT count(*) FROM prelevel.verify('parted', 'doc');
END

$node->stop;
done_testing();
