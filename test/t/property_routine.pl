#!/usr/bin/perl
# Mixes a DBA's commands with writes and long snapshots, on a primary and a standby, and compares
# indexed answers with those under prelevel.enable = off. The other sessions go on while a command
# runs, so a seed gives the same kind of run each time, but not the same order of events.
#
#   PRELEVEL_SEED     the seed (1)
#   PRELEVEL_SECONDS  how long to go on (10). Above 800, raise PRELEVEL_TIME_LIMIT too
use strict;
use warnings;

use List::Util qw(shuffle);
use PostgreSQL::Test::Utils;
use Prelevel::Faults qw(sql has_extension);
use Prelevel::Random qw(chance between pick weighted);
use Prelevel::Routine qw(start_server start_standby with_nobody_following);
use Prelevel::Session;
use Test::More;

my $seed    = $ENV{PRELEVEL_SEED}    // 1;
my $seconds = $ENV{PRELEVEL_SECONDS} // 10;
srand $seed;

my %LEAVES = ( plain => ['plain'], parted => [qw(low high)] );
my %IDS    = ( plain => [ 1, 120 ], parted => [ 1, 120 ], low => [ 1, 59 ], high => [ 60, 120 ] );

my $primary = start_server( 'autovacuum = on', 'log_min_messages = fatal' );
sql( $primary, <<'END' );
CREATE TABLE plain (id int CONSTRAINT plain_key PRIMARY KEY, doc xml, note int);
CREATE TABLE parted (id int CONSTRAINT parted_key PRIMARY KEY, doc xml, note int) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (60);
CREATE TABLE high PARTITION OF parted FOR VALUES FROM (60) TO (MAXVALUE);
CREATE SEQUENCE invoice_number;
CREATE MATERIALIZED VIEW totals AS SELECT count(*) FROM twin;
CREATE ROLE alice;
CREATE ROLE bob;
ALTER TABLE plain OWNER TO alice;
END
sql( $primary, "INSERT INTO $_ " . rows_for($_) . "; SELECT prelevel.shred('$_', 'doc')" ) for sort keys %LEAVES;
my $has_repack = has_extension( $primary, 'pg_repack' );
sql( $primary, 'CREATE EXTENSION pg_repack' ) if $has_repack;

my $standby = start_standby($primary);

# Users give up on a lock, so that one program can drive them all.
my @users = map {
    { name => $_, on_standby => scalar( /standby/xms ),
      session => Prelevel::Session->new( /standby/xms ? $standby : $primary, $_, 'lock_timeout=5ms' ) }
} qw(primary1 primary2 primary3 standby1 standby2);
my $dba     = Prelevel::Session->new( $primary, 'dba' );
my $monitor = Prelevel::Session->new( $primary, 'monitor' );
my ( %count, @failures );

my $USERS_ERRORS = join q{|}, 'lock timeout', 'could not serialize', 'duplicate key', 'conflict with recovery';

sub failure {
    my ($text) = @_;
    note "FAILURE $text";
    return push @failures, $text;
}

sub rows_for {
    my ($table) = @_;
    return sprintf 'SELECT i, document(i + %d), 0 FROM generate_series(%d, %d) AS i', between( 0, 1e6 ), @{ $IDS{$table} };
}

sub any_table { return pick( sort keys %LEAVES ) }

# Undefined if the statements met one of the errors that users must expect.
sub attempt {
    my ( $user, $statements ) = @_;
    my $answer = $user->{session}->ask($statements);
    note "$user->{name}: $statements => " . substr $answer, 0, 200;
    if ( !$user->{session}->is_connected ) {
        failure("$user->{name} lost its connection: $answer") if !$user->{on_standby};
        delete @{$user}{qw(isolation cursor savepoint)};
        return;
    }
    my ($error) = $answer =~ /^ERROR:(.*?)$/xms;
    return $answer =~ s/^(?:WARNING|DETAIL|HINT):.*?(?:\n|\z)//grxms if !defined $error;
    failure("$user->{name}: $statements: $answer") if $error !~ /$USERS_ERRORS/;
    return;
}

# psql puts a savepoint around each statement, so a transaction outlives its errors.
sub begin {
    my ($user) = @_;
    $user->{isolation} = pick( ('REPEATABLE READ') x 3, 'READ COMMITTED' );
    return attempt( $user, "\\set ON_ERROR_ROLLBACK on\nBEGIN ISOLATION LEVEL $user->{isolation}; SELECT 1" );
}

sub end {
    my ($user) = @_;
    fetch( $user, 'ALL' ) if $user->{cursor};
    attempt( $user, pick(qw(COMMIT COMMIT ROLLBACK)) ) if $user->{isolation};
    return delete @{$user}{qw(isolation savepoint)};
}

sub any_query {
    my $condition = pick( '/r[@k = ' . between( 0, 49 ) . ']', '/r[@k < ' . between( 5, 25 ) . ']', '/r[@k > 30]', '//rare', '/r[e = "same"]' );
    return sprintf q{query_of('%s', $$xpath_exists('%s', doc)$$)}, any_table(), $condition;
}

# Most often the locks are given back, so that the snapshot outlives commands that need them.
sub compare {
    my ($user)    = @_;
    my $query     = any_query();
    my $statement = "SELECT compare($query), is_searched($query)";
    $statement = "SAVEPOINT look; $statement; ROLLBACK TO look; RELEASE look" if $user->{isolation} && chance(0.9);

    my $answer = attempt( $user, $statement ) // return;
    my $server = $user->{on_standby} ? 'standby' : 'primary';
    return failure("$user->{name}: $query: $answer") if $answer !~ /\Asame[ ]\d+[|][tf]\n?\z/xms;
    $count{"comparisons on the $server"}++;
    $count{"searches on the $server"}++ if $answer =~ /t$/xms;
    return;
}

sub declare {
    my ($user) = @_;
    my $query  = any_query();
    my $rows   = attempt( $user, "SELECT unnest(rows_of($query, 'off'))" ) // return;
    attempt( $user, "SELECT 'DECLARE c CURSOR FOR ' || $query \\gexec" ) // return;
    $user->{cursor} = { expected => [ sort split /\n/xms, $rows ], fetched => [] };

    # A rollback to a savepoint from before the cursor would close it.
    return delete $user->{savepoint};
}

sub fetch {
    my ( $user, $how_many ) = @_;
    my $cursor = $user->{cursor};
    my $rows   = attempt( $user, "FETCH $how_many FROM c" );
    push @{ $cursor->{fetched} }, split /\n/xms, $rows // q{};
    return if defined $rows && $how_many ne 'ALL';
    attempt( $user, 'CLOSE c' ) if delete $user->{cursor};
    return if !defined $rows;

    my @fetched = sort @{ $cursor->{fetched} };
    $count{cursors}++;
    return "@fetched" eq "@{$cursor->{expected}}" || failure("$user->{name}: a cursor gave @fetched for @{$cursor->{expected}}");
}

sub savepoint {
    my ($user) = @_;
    $user->{savepoint} = !$user->{savepoint};
    return attempt( $user, $user->{savepoint} ? 'SAVEPOINT s' : pick( 'ROLLBACK TO s', 'RELEASE s' ) );
}

sub write_rows {
    my ($user) = @_;
    my ( $table, $id, $value ) = ( any_table(), between( 1, 120 ), between( 0, 1e6 ) );
    my $last   = $id + between( 0, 8 );
    my $some   = "id BETWEEN $id AND $last";
    my $absent = "FROM generate_series($id, $last + 8) AS i WHERE NOT EXISTS (SELECT FROM $table WHERE id = i)";
    my $answer = attempt(
        $user,
        pick(
            ("INSERT INTO $table SELECT i, document($value + i) $absent") x 2,
            ("UPDATE $table SET doc = document($value + id::int) WHERE $some") x 2,
            "UPDATE $table SET doc = (SELECT doc FROM $table WHERE id = $id LIMIT 1) WHERE $some",
            "UPDATE $table SET note = $value WHERE $some",
            "UPDATE $table SET id = 121 - id WHERE id = $id",
            "DELETE FROM $table WHERE $some"
        )
    );
    return $count{writes} += defined $answer;
}

sub users_step {
    my $user   = pick(@users);
    my $within = $user->{isolation} ? 1 : 0;
    my $writes = $user->{on_standby} ? 0 : $within ? 1 : 8;
    return weighted(
        6                                       => sub { compare($user) },
        $writes                                 => sub { write_rows($user) },
        ( $within ? 0 : 2 )                     => sub { begin($user) },
        $within                                 => sub { end($user) },
        $within                                 => sub { savepoint($user) },
        ( $user->{cursor} ? 4 : 0 )             => sub { fetch( $user, between( 1, 3 ) ) },
        ( !$user->{cursor} && ( $user->{isolation} // q{} ) =~ /REPEATABLE/xms ? 1 : 0 ) => sub { declare($user) },
    );
}

# The users go on meanwhile, and those who are in the command's way end their transactions.
# pg_repack waits without a lock, so in the end all do.
sub administer {
    my ( $session, $statements ) = @_;
    note "$session->{name}: $statements";
    $session->start($statements);
    for ( my $steps = 0 ; !$session->has_answered ; $steps++ ) {
        users_step();
        my $blockers = $monitor->run( 'SELECT application_name FROM pg_stat_activity'
              . ' WHERE pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity)' );
        end($_) for grep { $blockers =~ /$_->{name}/xms || ( $steps % 40 == 39 && !$_->{on_standby} ) } @users;
    }
    my $answer = $session->answer;
    note "$session->{name}: => $answer";
    failure("$statements: $answer") if $answer =~ /^(?:ERROR|FATAL):/xms || !$session->is_connected;
    return $count{commands}++;
}

sub administer_unfollowed {
    my ($statements) = @_;
    with_nobody_following( $primary, sub { administer( shift, $statements ) } );
    return $count{'unfollowed commands'}++;
}

sub has_key {
    my ($table) = @_;
    return $monitor->run("SELECT count(*) FROM pg_constraint WHERE conname = '${table}_key'");
}

sub change_while {
    my ( $table, $before, $after ) = @_;
    my $write = sprintf 'UPDATE %s SET doc = document(id::int + %d) WHERE id %% 3 = 0', $table, between( 0, 1e6 );
    return join ";\n", $before, ( chance(0.7) ? $write : () ), $after;
}

sub all_commands {
    my $table    = any_table();
    my $leaf     = pick( @{ $LEAVES{$table} } );
    my $either   = pick( $table, $leaf );
    my $file     = $primary->basedir . '/rows';
    my $key      = pick( 'PRIMARY KEY', 'PRIMARY KEY', 'UNIQUE' );
    my $triggers = "FROM pg_trigger WHERE tgrelid = '$either'::regclass AND tgparentid = 0";
    my $keyed    = has_key($table);
    my $cluster  = "SELECT 'CLUSTER $leaf USING ' || index FROM indexes WHERE rel = '$leaf'::regclass LIMIT 1 \\gexec\n";
    my $copy     = 'COPY (' . rows_for($leaf) . ") TO '$file';";
    return (
        q{SELECT setval(oid, nextval(oid) + 1000) FROM pg_class WHERE relkind = 'S'},
        q{SELECT 'REFRESH MATERIALIZED VIEW ' || oid::regclass FROM pg_class WHERE relkind = 'm' \gexec},
        "REINDEX TABLE $either",
        'REINDEX SCHEMA ' . pick(qw(public prelevel)),

        # Not REINDEX TABLE: PostgreSQL's new TOAST index would lack what only the standby still sees.
        "SELECT 'REINDEX INDEX CONCURRENTLY ' || index FROM indexes WHERE rel = '$leaf'::regclass \\gexec",
        "SELECT 'REINDEX INDEX CONCURRENTLY ' || index FROM indexes WHERE rel = newest_store('$leaf') \\gexec",
        change_while(
            $table,
            "CREATE TEMP TABLE saved AS SELECT index::text, definition FROM indexes WHERE rel = newest_store('$leaf')"
              . ' OFFSET ' . between( 0, 4 ) . "; SELECT 'DROP INDEX ' || index FROM saved \\gexec\n",
            "SELECT definition FROM saved \\gexec\nDROP TABLE saved"
        ),
        'REASSIGN OWNED BY ' . pick( 'alice TO bob', 'bob TO alice' ),
        "ALTER TABLE $either ENABLE TRIGGER ALL",
        change_while( $table, "ALTER TABLE $either DISABLE TRIGGER ALL", "ALTER TABLE $either ENABLE TRIGGER ALL" ),
        change_while(
            $table,
            "ALTER TABLE $leaf DISABLE TRIGGER USER",
            "SELECT format('ALTER TABLE $leaf ENABLE ALWAYS TRIGGER %I', tgname) FROM pg_trigger WHERE tgrelid = '$leaf'::regclass \\gexec"
        ),
        "SELECT format('DROP TRIGGER %I ON $either', tgname) $triggers ORDER BY tgname " . pick(qw(ASC DESC)) . ' LIMIT 1 \gexec',
        "ALTER TABLE $table DROP CONSTRAINT IF EXISTS ${table}_key",
        "CALL add_key('$table', '$key')",
        'VACUUM ' . pick( $either, "(FREEZE, ANALYZE) $either", 'plain, parted' ),
        "VACUUM FULL $either",
        $cluster,
        "TRUNCATE $either; INSERT INTO $either " . rows_for($either) . ' ON CONFLICT DO NOTHING',
        "$copy BEGIN; TRUNCATE $leaf; COPY $leaf FROM '$file' (FREEZE); COMMIT",
        "$copy BEGIN; LOCK $leaf; DELETE FROM $leaf; $cluster" . ( $keyed ? "COPY $leaf FROM '$file' (FREEZE); " : q{} ) . 'COMMIT',
        "ALTER TABLE $table ALTER doc TYPE xml USING document(id::int + " . between( 0, 1e6 ) . ')',
        'ALTER TABLE plain ALTER id TYPE ' . pick(qw(int bigint)),
        "ALTER TABLE $table ALTER doc SET STORAGE " . pick(qw(external extended main)),
        "ALTER TABLE $table ADD extra float DEFAULT " . pick( 0, 'random()' ) . "; ALTER TABLE $table DROP extra",
        $keyed ? ( "SELECT prelevel.reshred('$table', 'doc')", "CALL prelevel.reshred_concurrently('$table', 'doc')" ) : (),
        $keyed && $has_repack ? "\\! pg_repack --no-kill-backend --elevel=WARNING --table=$leaf --dbname=postgres" : (),
    );
}

# Does what prelevel.stores says, as a DBA would.
sub repair {
    for my $table ( sort keys %LEAVES ) {
        my $ask = "SELECT repair FROM prelevel.stores WHERE rel IN ('$table', '$LEAVES{$table}[0]', '$LEAVES{$table}[-1]') AND repair IS NOT NULL ORDER BY rel LIMIT 1";
        administer( $dba, "CALL add_key('$table', 'PRIMARY KEY')" ) if !has_key($table);
        for ( 1 .. 3 ) {
            my ($statement) = $monitor->run($ask) =~ /((?:SELECT|CALL)[ ].*)[.]/xms or last;
            administer( $dba, $statement );
            $count{repairs}++;
        }
    }
    my $states = $monitor->run('SELECT rel, state FROM prelevel.stores ORDER BY rel::text') =~ tr/\n/ /r;
    return $states =~ /\Ahigh[|]ready[ ]low[|]ready[ ](?:parted[|]ready[ ])?plain[|]ready\z/xms || failure("after the repairs: $states");
}

sub verify {
    my $problems = $monitor->run( q{SELECT v FROM prelevel.stores AS s, prelevel.verify(s.rel, col) AS v}
          . q{ WHERE s.state = 'ready' AND s.rel <> 'parted'::regclass LIMIT 3} );
    return $problems eq q{} || failure("verify: $problems");
}

local @ENV{qw(PGHOST PGPORT)} = ( $primary->host, $primary->port );
my $deadline = time + $seconds;
my @turns;
while ( time < $deadline && !@failures ) {
    my @commands = all_commands();

    # Every command has its turn before any has a second.
    @turns = shuffle 0 .. $#commands if !@turns;
    my $command = $commands[ pop @turns ] // next;
    chance(0.3) ? administer_unfollowed($command) : administer( $dba, $command );
    users_step() for 1 .. between( 2, 8 );
    verify() if chance(0.2);
    repair() if chance(0.7);
    users_step() for 1 .. between( 2, 8 );
}
end($_) for @users;
repair();
verify();

diag "seed $seed: " . join ', ', map {"$count{$_} $_"} sort keys %count if $ENV{PRELEVEL_SECONDS} || @failures;
is( join( "\n", @failures ), q{}, 'no answer differs, and nothing fails' );
is( join( "\n", grep { !/conflict[ ]with[ ]recovery/xms } slurp_file( $standby->logfile ) =~ /((?:FATAL|PANIC|TRAP):[^\n]*)/gxms ),
    q{}, 'only a conflict with recovery ends a connection' );
for my $server (qw(primary standby)) {
    cmp_ok( $count{"searches on the $server"}, '>', $count{"comparisons on the $server"} / 5, "the $server searches its stores" );
}

$_->quit for $dba, $monitor, map { $_->{session} } @users;
$standby->stop;
$primary->stop;
done_testing();
