package Prelevel::Faults;

# Servers with the tables of faults.sql, load for them, and ways to interrupt it.
use strict;
use warnings;

use Carp           qw(croak);
use Exporter       qw(import);
use File::Basename qw(dirname);
use IPC::Run       ();
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(usleep);

our @EXPORT_OK = qw(new_server create_tables sql await agrees start_psql start_writers
  stop_writers await_wal crash has_extension);

sub new_server {
    my ( $name, %options ) = @_;
    my $node = PostgreSQL::Test::Cluster->new($name);
    $node->init(%options);
    $node->append_conf( 'postgresql.conf', <<'END');
shared_preload_libraries = prelevel
shared_buffers = 16MB
max_connections = 20
max_locks_per_transaction = 1024
log_statement = none
client_min_messages = warning
autovacuum_naptime = 1s
END
    $node->start;
    return $node;
}

sub sql {
    my ( $node, $statements ) = @_;
    return $node->safe_psql( 'postgres', $statements );
}

sub create_tables {
    my ( $node, $persistence ) = @_;
    my $file = dirname(__FILE__) . '/../faults.sql';
    $persistence //= q{};
    return sql( $node, "CREATE EXTENSION prelevel;\n\\set persistence '$persistence'\n\\i '$file'" );
}

sub has_extension {
    my ( $node, $name ) = @_;
    return sql( $node, "SELECT count(*) FROM pg_available_extensions WHERE name = '$name'" );
}

sub await {
    my ( $node, $condition ) = @_;
    $node->poll_query_until( 'postgres', "SELECT $condition" ) or croak "never true: $condition";
    return;
}

sub await_wal {
    my ( $node, $bytes ) = @_;
    my $start = sql( $node, 'SELECT pg_current_wal_insert_lsn()' );
    return await( $node, "pg_current_wal_insert_lsn() - '$start' > $bytes" );
}

sub agrees {
    my ( $node, $when ) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is( sql( $node, 'SELECT differences() LIMIT 10' ), q{}, "the store is right $when" );
}

sub start_client {
    my @command = @_;
    my $client  = { output => q{}, errors => q{} };
    $client->{process} = IPC::Run::start( \@command, '<', \undef, '>', \$client->{output},
        '2>', \$client->{errors} );
    return $client;
}

# Runs the statements in one session, which goes on after an error.
sub start_psql {
    my ( $node, @statements ) = @_;
    return start_client( 'psql', '-XAtq', '--dbname', $node->connstr('postgres'),
        map { ( '--command', $_ ) } @statements );
}

# Each transaction changes a row that all writers share, and adds a row that stays. Its key has the
# round, the client and the transaction's number.
sub start_writers {
    my ( $node, $round ) = @_;
    my $directory = PostgreSQL::Test::Utils::tempdir();
    append_to_file( "$directory/script", <<"END");
\\set n :n + 1
\\set key random(1, 200)
\\set seed random(0, 1000000)
BEGIN;
CALL churn(:key, :seed);
CALL on_both('INSERT INTO %s VALUES ($round * 1e9 + :client_id * 1e7 + :n, document(3, ''$round-:client_id''))');
COMMIT;
END
    my $writers = start_client(
        qw(pgbench --no-vacuum --client=3 --time=900 --define=n=0 --log),
        "--log-prefix=$directory/log", "--file=$directory/script", $node->connstr('postgres')
    );
    await( $node, "count(DISTINCT id / 10000000) = 3 FROM twin WHERE id / 1000000000 = $round" );
    return { %{$writers}, errors => \$writers->{errors}, directory => $directory, round => $round };
}

# Waits for writers whose connections have ended, and returns each client's acknowledged commits.
sub stop_writers {
    my ($writers) = @_;
    my %commits;
    $writers->{process}->finish;
    unlike( ${ $writers->{errors} }, qr/ERROR/xms, 'no write has failed' );
    $commits{$_}++ for map { slurp_file($_) =~ /^(\d+)[ ]/gxms } glob "$writers->{directory}/log.*";
    return \%commits;
}

# Kills the server and all its processes at once, and starts it again.
sub crash {
    my ($node) = @_;
    my @children = split /\n/xms,
      sql( $node, 'SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()' );
    $node->kill9;
    kill 'KILL', @children;

    # The lock files name a process that may linger as a zombie. Shared memory still keeps a new
    # server from starting until the old one's processes are gone.
    unlink $node->data_dir . '/postmaster.pid', $node->host . '/.s.PGSQL.' . $node->port . '.lock';
    for ( 1 .. 10 * $PostgreSQL::Test::Utils::timeout_default ) {
        return if $node->start( fail_ok => 1 );
        usleep(100_000);
    }
    croak 'the server did not start again';
}

1;
