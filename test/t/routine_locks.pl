#!/usr/bin/perl
# prelevel causes no deadlock where a plain table has none, and a table may have more partitions than
# one transaction can lock the stores of.
use strict;
use warnings;

use Prelevel::Faults  qw(sql);
use Prelevel::Routine qw(start_server new_table insert_rows messages status await_lock);
use Prelevel::Session;
use Test::More;

my $node = start_server( 'max_locks_per_transaction = 10', 'deadlock_timeout = 100ms' );
my ( $one, $two, $monitor ) = map { Prelevel::Session->new( $node, $_ ) } qw(one two monitor);

for my $command ( 'TRUNCATE t', 'CLUSTER t USING t_pkey', q{SELECT prelevel.reshred('t', 'doc') \gset} ) {
    new_table($node);
    $one->run("BEGIN; $command");
    $monitor->start('BEGIN; SELECT s IS NULL FROM prelevel.stores AS s');
    await_lock( $node, $monitor );
    $two->start($command);
    await_lock( $node, $two );
    $one->run('COMMIT');
    is( $monitor->answer . $two->answer, 'f', "a monitor's open transaction does not hold up $command" );
    $monitor->run('COMMIT');
}

# As in a parallel restore. Each has the lock of CREATE INDEX before either is done.
sql( $node, 'ALTER TABLE t DROP CONSTRAINT t_pkey; UPDATE t SET n = id; ALTER TABLE t ALTER n SET NOT NULL; VACUUM FULL t' );
$_->run('BEGIN; LOCK t IN SHARE MODE') for $one, $two;
$one->start('CREATE UNIQUE INDEX ON t (id)');
$two->start('CREATE UNIQUE INDEX ON t (n); COMMIT');
is( $one->answer . $one->ask('COMMIT') . $two->answer, q{}, 'two keys are created at once' );
is( status($node), 'ready searched', 'and bring the store back' );
$_->quit for $one, $two, $monitor;

my $PARTITIONS = 54;

sub states { return sql( $node, q{SELECT DISTINCT state FROM prelevel.stores ORDER BY 1} ) =~ tr/\n/ /r }
sub store_count { return sql( $node, 'SELECT count(*) FROM store_relations' ) }

sql( $node, <<"END" );
DROP TABLE t;
CREATE TABLE t (id int PRIMARY KEY, doc xml) PARTITION BY LIST (id);
SELECT format('CREATE TABLE t%s PARTITION OF t FOR VALUES IN (%1\$s)', generate_series(1, $PARTITIONS)) \\gexec
END
sql( $node, insert_rows( 1, $PARTITIONS ) );
like( messages( $node, q{SELECT prelevel.shred('t', 'doc')} ), qr/\AERROR:.*max_locks_per_transaction.*shred_concurrently/xms,
    'shred refuses, and says what to do' );
is( messages( $node, q{CALL prelevel.shred_concurrently('t', 'doc')} ) . status($node), 'ready searched', 'which works' );
is( messages( $node, 'UPDATE t SET doc = document(id + 3); VACUUM t; ALTER TABLE t ENABLE TRIGGER ALL' ) . status($node),
    'ready searched', 'every partition can be written, vacuumed and altered' );

is( messages( $node, 'VACUUM FULL t' ) . status($node), 'ready searched', 'VACUUM FULL builds one store at a time' );

like( messages( $node, 'TRUNCATE t' ), qr/\AWARNING:[^\n]*\n(?:DETAIL:[^\n]*\n)?HINT:[^\n]*\z/xms, 'TRUNCATE gives one warning' );
is( messages( $node, insert_rows( 1, $PARTITIONS ) ) . states(), 'incomplete ready', 'for the stores that it could not lock' );
like( status($node), qr/\Aincomplete[ ](?:scanned|searched)\z/xms, 'answers are right' );
like( messages( $node, q{SELECT prelevel.reshred('t', 'doc')} ), qr/\AERROR:.*reshred_concurrently/xms, 'reshred refuses' );
is( messages( $node, q{CALL prelevel.reshred_concurrently('t', 'doc')} ) . states(), 'ready', 'its concurrent form mends all' );

# With all of them, DROP TABLE would fill the table of locks by itself.
sql( $node, "DROP TABLE t$_" ) for 39 .. $PARTITIONS;
for my $command ( q{SELECT prelevel.unshred('t', 'doc')}, 'DROP TABLE t' ) {
    sql( $node, q{CALL prelevel.shred_concurrently('t', 'doc')} );
    like( messages( $node, $command ), qr/\AWARNING:[^\n]*\nHINT:[ ]+Run[ ]VACUUM[^\n]*\z/xms, "$command leaves stores behind" );
    is( states(), q{}, 'which are not listed' );
    cmp_ok( store_count(), '>', 0, 'but exist' );
    is( messages( $node, 'VACUUM' ) . store_count(), 0, 'until VACUUM drops them' );
}

$node->stop;
done_testing();
