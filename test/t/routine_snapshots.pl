#!/usr/bin/perl
# Whatever a snapshot sees in the table, it sees in the store, or the query reads the table.
use strict;
use warnings;

use Prelevel::Faults  qw(sql);
use Prelevel::Routine qw(start_server start_standby new_table insert_rows status);
use Prelevel::Session;
use Test::More;

my $primary = start_server('max_standby_streaming_delay = -1');
my $standby = start_standby($primary);
my ( $here, $there ) = map { Prelevel::Session->new( $_, 'reader' ) } $primary, $standby;
my $file     = $primary->basedir . '/rows';
my $CHANGE   = 'UPDATE t SET doc = document(id + 20) WHERE id % 2 = 0; DELETE FROM t WHERE id = 1';
my $SNAPSHOT = 'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1';

sql( $primary, "COPY (SELECT i, document(i), 0 FROM generate_series(51, 55) AS i) TO '$file'" );

# Each command, with the sessions whose older snapshots it does not wait for.
for my $case (
    [ 'VACUUM FULL t',                                                            $here, $there ],
    [ "BEGIN; CLUSTER t USING t_pkey; COPY t FROM '$file' (FREEZE); COMMIT",      $here, $there ],
    [ "BEGIN; TRUNCATE t; COPY t FROM '$file' (FREEZE); COMMIT",                  $here, $there ],
    [ 'REINDEX SCHEMA prelevel',                                                  $here, $there ],
    [ q{CALL prelevel.reshred_concurrently('t', 'doc')},                          $here, $there ],
    [ 'ALTER TABLE t DROP CONSTRAINT t_pkey; UPDATE t SET id = -id; ALTER TABLE t ADD PRIMARY KEY (id)', $here, $there ],
    [ 'REINDEX SCHEMA CONCURRENTLY prelevel',                                     $there ],
    [ 'REINDEX INDEX CONCURRENTLY t_pkey',                                        $there ],
  )
{
    my ( $command, @readers ) = @{$case};
    new_table($primary);
    $primary->wait_for_catchup($standby);
    $_->run($SNAPSHOT) for @readers;
    sql( $primary, "$CHANGE; $command" );
    $primary->wait_for_catchup($standby);
    is( $_->run(q{SELECT verdict('t'); COMMIT}), 'scanned', "an older snapshot reads the table after $command" ) for @readers;
    is( status($standby), 'ready searched', 'and a newer one the store' );
}

# The cursor has searched one index, and needs the others only for its next row.
new_table($primary);
$primary->wait_for_catchup($standby);
my $query = q{SELECT (SELECT count(*) FROM t WHERE xpath_exists('/r[@k = 2]', doc) AND id > -i) FROM generate_series(1, 2) AS i};
is( $there->run("BEGIN; DECLARE c CURSOR FOR $query; FETCH 1 FROM c"), 1, 'a cursor on the standby starts' );
sql( $standby, 'ALTER SYSTEM SET max_standby_streaming_delay = 0; SELECT pg_reload_conf()' );
sql( $primary, "$CHANGE; REINDEX SCHEMA CONCURRENTLY prelevel" );
$primary->wait_for_catchup($standby);
like( $there->ask('FETCH 1 FROM c'), qr/\A1\z|conflict[ ]with[ ]recovery|server[ ]closed/xms, 'and goes on rightly or is cancelled' );
$there->quit;
$standby->stop;

# The copies' parts are at the end of the store, which vacuum may cut off.
sql( $primary, <<'END' );
TRUNCATE t;
ALTER TABLE t ALTER doc SET STORAGE main;
INSERT INTO t VALUES (1, ('<r>' || repeat('<e>abcdefgh</e>', 10000) || '</r>')::xml);
END
$here->run(<<'END');
BEGIN;
SET LOCAL prelevel.on_fallback = error;
DECLARE c CURSOR FOR SELECT e FROM t, XMLTABLE('/r/e' PASSING doc COLUMNS e text PATH '.') WHERE id = 1;
SAVEPOINT outer_one;
SAVEPOINT inner_one;
INSERT INTO t SELECT i, doc FROM t, generate_series(2, 6) AS i;
RELEASE inner_one;
FETCH 1 FROM c;
ROLLBACK TO outer_one;
END
sql( $primary, 'VACUUM (TRUNCATE false) t' );
is( $here->ask('FETCH ALL FROM c; COMMIT'), join( "\n", ('abcdefgh') x 9999 ), 'a cursor outlives the rollback of copies of its value' );

new_table($primary);
sql( $primary, insert_rows( 31, 130 ) . '; DELETE FROM t WHERE id > 30' );
$here->run(q{BEGIN; SAVEPOINT s; SELECT verdict('t'); ROLLBACK TO s});
my $size = sql( $primary, q{SELECT pg_relation_size(newest_store('t'))} );
cmp_ok( sql( $primary, q{VACUUM t; SELECT pg_relation_size(newest_store('t'))} ), '<', $size, 'vacuum shortens a store that was read' );
is( $here->ask(q{SELECT verdict('t'); COMMIT}), 'searched', 'and the transaction reads it again' );
$here->quit;

SKIP: {
    skip 'the server has no old_snapshot_threshold', 3 if $primary->pg_version >= 17;
    $primary->append_conf( 'postgresql.conf', 'old_snapshot_threshold = 0' );
    $primary->restart;
    new_table($primary);

    # Only the store is vacuumed, so the table can still answer.
    $here->run($SNAPSHOT);
    sql( $primary, 'UPDATE t SET doc = document(30) WHERE id = 3' );
    sleep 6;    # At 0, the threshold lags five seconds behind.
    sql( $primary, q{SELECT txid_current(); SELECT 'VACUUM ' || newest_store('t') \gexec} );
    my $search = q{SELECT count(*) FROM t WHERE xpath_exists('/r[@k = 3]', doc)};
    like( $here->ask("SAVEPOINT s; $search; ROLLBACK TO s"),
        qr/\A1\z|snapshot[ ]too[ ]old/xms, 'a snapshot past the threshold misses no row' );
    like( $here->ask("SELECT is_searched(\$\$$search\$\$); ROLLBACK"), qr/\Af\z|snapshot[ ]too[ ]old/xms, 'since it reads the table' );
    is( status($primary), 'ready searched', 'a new one searches the store' );
    $here->quit;
}

$primary->stop;
done_testing();
