# Servers and checks for the tests of what a DBA does to a shredded table. See test/lib/routine.sql.
package Prelevel::Routine;

use strict;
use warnings;

use Exporter       qw(import);
use File::Basename qw(dirname);
use PostgreSQL::Test::Cluster;
use Prelevel::Faults qw(sql create_tables await);
use Prelevel::Session;

our @EXPORT_OK = qw(start_server start_standby new_table insert_rows messages status repair await_lock
  with_nobody_following unfollowed);

# Each session loads the library, unless it is told not to.
sub start_server {
    my @settings = @_;
    my $node     = PostgreSQL::Test::Cluster->new('primary');
    $node->init( allows_streaming => 1 );
    $node->append_conf( 'postgresql.conf', join "\n", <<'END', @settings );
session_preload_libraries = prelevel
shared_buffers = 16MB
max_connections = 20
log_statement = none
client_min_messages = warning
autovacuum = off
autovacuum_naptime = 1s
enable_seqscan = off
jit = off
hot_standby_feedback = on
max_standby_streaming_delay = 200ms
wal_receiver_status_interval = 1s
END
    $node->start;
    create_tables($node);
    sql( $node, "\\i '" . dirname(__FILE__) . "/../routine.sql'" );
    return $node;
}

sub start_standby {
    my ($primary) = @_;
    my $standby = PostgreSQL::Test::Cluster->new('standby');
    $primary->backup('base');
    $standby->init_from_backup( $primary, 'base', has_streaming => 1 );
    $standby->start;
    return $standby;
}

# The statement that adds these rows to t. verdict() looks for the first 8 of each 50.
sub insert_rows {
    my ( $from, $to ) = @_;
    return "INSERT INTO t (id, doc) SELECT i, document(i) FROM generate_series($from, $to) AS i";
}

# Replaces the shredded table t.
sub new_table {
    my ( $node, $persistence ) = @_;
    return sql( $node,
            'DROP TABLE IF EXISTS t; CREATE ' . ( $persistence // q{} ) . ' TABLE t (id int PRIMARY KEY, doc xml, n int);'
          . insert_rows( 1, 30 ) . q{; SELECT prelevel.shred('t', 'doc')} );
}

# The warnings and errors of a new session.
sub messages {
    my ( $node, $statements ) = @_;
    return ( $node->psql( 'postgres', $statements ) )[2] =~ s/^psql:<stdin>:\d+:[ ]//grxms;
}

# The state of t's store and the verdict on a search, such as "ready searched".
sub status {
    my ($node) = @_;
    return sql( $node, q{SELECT DISTINCT state || ' ' || verdict('t') FROM prelevel.stores WHERE rel = 't'::regclass} );
}

# Runs the statement that prelevel.stores names for t, and returns it.
sub repair {
    my ($node) = @_;
    my ($statement) =
      sql( $node, q{SELECT repair FROM prelevel.stores WHERE rel = 't'::regclass} ) =~ /((?:SELECT|CALL)[ ].*)[.]/xms;
    sql( $node, $statement ) if $statement;
    return $statement // 'no repair';
}

sub await_lock {
    my ( $node, $session ) = @_;
    return await( $node,
        "count(*) = 1 FROM pg_stat_activity WHERE application_name = '$session->{name}' AND wait_event_type = 'Lock'" );
}

# Calls the function with a session of whose commands prelevel hears nothing, until one happens to
# load the library.
sub with_nobody_following {
    my ( $node, $function ) = @_;
    my $session = Prelevel::Session->new( $node, 'unfollowed', 'session_preload_libraries=' );
    my $switch  = q{SELECT format('ALTER EVENT TRIGGER %%I %s', evtname) FROM pg_event_trigger \gexec};
    $session->run( sprintf $switch, 'DISABLE' );
    my $result = $function->($session);
    $session->run( sprintf $switch, 'ENABLE ALWAYS' );
    $session->quit;
    return $result;
}

sub unfollowed {
    my ( $node, $statements ) = @_;
    return with_nobody_following( $node, sub { shift->run($statements) } );
}

1;
