#!/usr/bin/perl
# A hot standby answers from the store while it replays writers, vacuum, a rebuild and TRUNCATE, and
# keeps the store up once it is promoted.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use Prelevel::Faults
  qw(new_server create_tables sql await agrees start_writers stop_writers crash);
use Test::More;

my $primary = new_server( 'primary', allows_streaming => 1 );
create_tables($primary);
sql( $primary, 'CALL load(1, 200)' );
$primary->backup('base');

# Replay waits for a query that is in its way, instead of cancelling it.
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup( $primary, 'base', has_streaming => 1 );
$standby->append_conf( 'postgresql.conf', "max_standby_streaming_delay = -1\n" );
$standby->append_conf( 'postgresql.conf', "hot_standby_feedback = on\n" );
$standby->start;

sub replay {
    my ($statements) = @_;
    sql( $primary, $statements );
    $primary->wait_for_catchup($standby);
    return;
}

replay(q{CALL index_twin(); SELECT prelevel.shred('docs', 'doc')});
agrees( $standby, 'after a build' );

my $count = q{SELECT count(*) FROM docs WHERE xpath_exists('/r[@k = 2]', doc)};
my $old   = $standby->background_psql('postgres');
$old->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
replay(q{CALL on_both('DELETE FROM %s WHERE id = 2'); SELECT prelevel.reshred('docs', 'doc')});
is( $old->query_safe($count), 4, 'a snapshot older than a rebuild keeps its rows' );
$old->query_safe('COMMIT');
is( $old->query_safe($count), 3, 'and the next one does not' );
$old->quit;

replay(q{CALL on_both('TRUNCATE %s'); CALL load(1, 120)});
agrees( $standby, 'after TRUNCATE' );

my $writers = start_writers( $primary, 1 );
for ( 1 .. 2 ) {
    sql( $primary, 'VACUUM (TRUNCATE false)' );
    agrees( $standby, 'during replay' );
}
crash($standby);
agrees( $standby, 'after a crash during replay' );

$primary->stop('immediate');
stop_writers($writers);
$standby->promote;
await( $standby, 'NOT pg_is_in_recovery()' );
sql( $standby, 'CALL load(1000, 50); CALL churn(1, 2); VACUUM' );
agrees( $standby, 'after promotion' );

$standby->stop;
done_testing();
