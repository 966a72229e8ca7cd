#!/usr/bin/perl
# A store follows its table's VACUUM and autovacuum settings. One that has decayed says so, and its
# repair blocks nobody.
use strict;
use warnings;

use File::Find qw(find);
use PostgreSQL::Test::Utils;
use Prelevel::Faults  qw(sql await agrees has_extension start_writers stop_writers);
use Prelevel::Routine qw(start_server new_table insert_rows messages status repair await_lock);
use Prelevel::Session;
use Test::More;

my $node = start_server();
my ( $other, $dba ) = map { Prelevel::Session->new( $node, $_ ) } qw(other dba);

sub of_store {
    my ( $what, $table ) = @_;
    $table //= 't';
    return sql( $node, "SELECT $what FROM pg_class WHERE oid = newest_store('$table')" );
}

sub is_in_a_file {
    my ($text) = @_;
    my $found = 0;
    sql( $node, 'CHECKPOINT' );
    find( sub { $found ||= -f && index( slurp_file($_), $text ) >= 0 }, $node->data_dir . '/base' );
    return $found;
}

sql( $node, 'CREATE ROLE app; CREATE ROLE stranger; GRANT USAGE ON SCHEMA prelevel TO app' );
new_table($node);
sql( $node, 'ALTER TABLE t OWNER TO app; DELETE FROM t' );
my $size = of_store('pg_relation_size(oid)');
sql( $node, 'SET ROLE stranger; VACUUM t; SET ROLE app; ANALYZE t; VACUUM (TRUNCATE false) t' );
is( of_store('pg_stat_get_vacuum_count(oid), pg_relation_size(oid)'), "1|$size", 'the owner vacuums the store, with the options given' );
like( messages( $node, 'SET ROLE app; VACUUM (VERBOSE, FREEZE, INDEX_CLEANUP on) t' ), qr/vacuuming[ ]"[\w.]*_store_/xms, 'VERBOSE tells of it' );
is( of_store('pg_relation_size(oid), age(relfrozenxid) <= 1'), '0|t', 'it is shortened and frozen' );
sql( $node, 'SET ROLE app; VACUUM' );
is( of_store('pg_stat_get_vacuum_count(oid)'), 3, "the owner's VACUUM of the database reaches it" );
sql( $node, 'VACUUM' );
is( of_store('pg_stat_get_vacuum_count(oid)'), 4, "and a superuser's only once" );

$other->run( 'BEGIN; ALTER MATERIALIZED VIEW ' . of_store('oid::regclass') . ' ALTER part SET STATISTICS 0' );
is( messages( $node, q{SET lock_timeout = '10s'; VACUUM (SKIP_LOCKED) t} ), q{}, 'SKIP_LOCKED does not wait for the store' );
$other->run('ROLLBACK');

$other->run( 'SET ROLE app; CREATE TEMP TABLE mine (id int PRIMARY KEY, doc xml); INSERT INTO mine VALUES (1, document(1));'
      . q{SELECT prelevel.shred('mine', 'doc')} );
my $temporary = $other->run('SELECT pg_my_temp_schema()::regnamespace') . '.mine';
is( messages( $node, "SET client_min_messages = error; $_" ), q{}, "another session's temporary store is passed over: $_" )
  for 'SET ROLE app; VACUUM', "VACUUM $temporary";
is( $other->run(q{VACUUM mine; SELECT pg_stat_get_vacuum_count(newest_store('mine'))}), 1, 'its own session vacuums it' );
$other->quit;

sql( $node, <<'END' );
CREATE TABLE parted (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
CREATE TABLE leaf PARTITION OF parted DEFAULT WITH (autovacuum_enabled = off, fillfactor = 50);
SELECT prelevel.shred('parted', 'doc');
VACUUM parted;
END
is( of_store( 'pg_stat_get_vacuum_count(oid), reloptions', 'leaf' ), '1|{autovacuum_enabled=off}',
    "a partition's store is vacuumed with the parent, and starts with the partition's settings" );
sql( $node, 'SET ROLE app; ALTER TABLE t SET (autovacuum_vacuum_scale_factor = 0.01, vacuum_truncate = off)' );
is( of_store('reloptions'), '{autovacuum_vacuum_scale_factor=0.01,vacuum_truncate=off}', 'it follows SET' );
sql( $node, q{ALTER TABLE t RESET (vacuum_truncate); SELECT prelevel.reshred('t', 'doc')} );
is( of_store('reloptions'), '{autovacuum_vacuum_scale_factor=0.01}', 'and RESET, and a new store has them too' );

# What comes between the INSERT and the DELETE, and what erases.
for my $case ( [ q{}, 'CLUSTER t USING t_pkey' ], [ 'ALTER TABLE t DROP CONSTRAINT t_pkey', 'VACUUM FULL t' ],
    [ 'ALTER TABLE t DISABLE TRIGGER ALL', 'VACUUM FULL t' ], [ 'ALTER TABLE t DROP CONSTRAINT t_pkey', 'TRUNCATE t' ] )
{
    new_table($node);
    sql( $node, q{INSERT INTO t VALUES (99, '<r>Erased Person</r>')} );
    ok( is_in_a_file('Erased Person'), 'a name is in the files' ) if !$case->[0];
    sql( $node, "$case->[0]; DELETE FROM t WHERE id = 99; $case->[1]" );
    ok( !is_in_a_file('Erased Person'), "it is gone after: @{$case}" );
}

sub pages_read {
    my ($query) = @_;
    my $plan = sql( $node, "$query; EXPLAIN (ANALYZE, BUFFERS, FORMAT yaml) $query" );
    my ( $hit, $read ) = $plan =~ /Shared[ ](?:Hit|Read)[ ]Blocks:[ ](\d+)/gxms;
    return $hit + $read;
}

new_table($node);
$other->run('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
sql( $node, q{INSERT INTO t SELECT generate_series(100, 10000), '<r k="1"/>'; DELETE FROM t WHERE id BETWEEN 100 AND 9999} );
cmp_ok( pages_read(q{SELECT xpath('/r/@k', doc) FROM t WHERE id = 10000}), '<', 30, 'dead copies of a value do not slow a read of it' );
$other->run('COMMIT');

sql( $node, q{TRUNCATE t; INSERT INTO t SELECT i, document(i * 40 + 3) FROM generate_series(1, 10000) AS i} );
is( repair($node), 'no repair', 'a store of many keys has not decayed' );
sql( $node, 'DELETE FROM t WHERE id % 100 <> 0; VACUUM t' );
$size = of_store('pg_indexes_size(oid)');
like( repair($node), qr/reshred_concurrently/xms, 'it has once their rows are gone' );
cmp_ok( of_store('pg_indexes_size(oid)'), '<', $size / 4, 'the repair frees the space' );
is( repair($node) . ', ' . status($node), 'no repair, ready searched', 'and leaves nothing to do' );

my $REPLACE = q{CALL prelevel.reshred_concurrently('t', 'doc')};
new_table($node);
for my $obstacle ( [ writer => 'UPDATE t SET doc = document(4) WHERE id = 20' ], [ reader => q{SELECT verdict('t')} ] ) {
    my ( $who, $statement ) = @{$obstacle};
    $other->run("BEGIN; $statement");
    $dba->start($REPLACE);
    await_lock( $node, $dba );
    is( messages( $node, q{SET lock_timeout = '10s'; UPDATE t SET doc = document(id + 1) WHERE id < 10} ) . status($node),
        'ready searched', "writes and searches go on while a replacement waits for a $who" );
    sql( $node, q{SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE application_name = 'dba'} );
    like( $dba->answer, qr/canceling/xms, 'it can be cancelled' );
    $other->run('COMMIT');
    sql( $node, 'DELETE FROM t WHERE id = 5; INSERT INTO t VALUES (5, document(2))' );
    is( status($node), 'ready searched', 'which leaves a store in use' );
    like( repair($node), qr/reshred_concurrently/xms, 'and a repair' );
    is( sql( $node, q{SELECT count(*) FROM pg_class WHERE relkind = 'm' AND starts_with(relname, format('_store_%s_', 't'::regclass::oid))} )
          . sql( $node, q{SELECT * FROM prelevel.verify('t', 'doc')} ), 1, 'after which there is one sound store' );
}
$_->quit for $other, $dba;

sql( $node, q{CALL load(1, 50); SELECT prelevel.shred('docs', 'doc')} );
my $writers = start_writers( $node, 1 );
for ( 1 .. 2 ) {
    is( messages( $node, q{CALL prelevel.reshred_concurrently('docs', 'doc')} ), q{}, 'a replacement ends among writers' );
}
sql( $node, q{SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()} );
stop_writers($writers);
agrees( $node, 'after them' );

SKIP: {
    skip 'the server has no pg_repack', 7 if !has_extension( $node, 'pg_repack' );
    sql( $node, <<'END' );
CREATE EXTENSION pg_repack;
DROP TABLE t;
CREATE TABLE t (id int PRIMARY KEY, doc xml);
ALTER TABLE t ALTER doc SET STORAGE external;
INSERT INTO t SELECT i, xmlelement(name r, xmlattributes(i AS k), repeat('x', 3000)) FROM generate_series(10, 99) AS i;
SELECT prelevel.shred('t', 'doc');
END
    local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ( $node->host, $node->port, 'postgres' );
    my $toast = q{SELECT format('SELECT DISTINCT chunk_id FROM %s', reltoastrelid::regclass) FROM pg_class WHERE relname = 't' \gexec};
    my $wrong = q{SET prelevel.on_fallback = error; SELECT count(*) FROM t WHERE (xpath('/r/@k', doc))[1]::text <> id::text};

    # Each copy starts at the same OID, so the second has the first one's pointers for other values.
    my %uses;
    for my $order ( 'id', 'id DESC' ) {
        $node->stop;
        system_or_bail( 'pg_resetwal', '--next-oid', 1_000_000, $node->data_dir );
        $node->start;
        command_ok( [ 'pg_repack', '--table=t', "--order-by=$order" ], "pg_repack by $order" );
        $uses{$_}++ for split /\n/xms, sql( $node, $toast );
        sql( $node, 'UPDATE t SET doc = doc::text::xml WHERE id > 90' );
        is( sql( $node, $wrong ), 0, 'each value has its own answer' );
    }
    cmp_ok( scalar( grep { $_ > 1 } values %uses ), '>', 45, 'most pointers were used twice' );
    like( repair($node), qr/reshred_concurrently/xms, 'the store names a repair' );
    is( repair($node) . ', ' . status($node), 'no repair, ready searched', 'which mends it' );
}

$node->stop;
done_testing();
