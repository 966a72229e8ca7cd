#!/usr/bin/perl
# kill -9 during a first build, a load and a rebuild leaves the last committed state.
#
#   PRELEVEL_CRASHES  how many times to crash during each (1)
use strict;
use warnings;

use Prelevel::Faults qw(new_server create_tables sql await agrees start_psql await_wal crash);
use Test::More;

my $crashes = $ENV{PRELEVEL_CRASHES} // 1;

# With wal_level = minimal a build is not logged, so the commit has to make its files whole.
my $node = new_server('main');
create_tables($node);
sql( $node, 'CALL load(1, 400)' );

sub crash_during {
    my ( $statement, $wal ) = @_;
    my $client = start_psql( $node, "CALL forever(\$\$$statement\$\$)" );
    await( $node, q{count(*) = 1 FROM pg_stat_activity WHERE query ^@ 'CALL' AND backend_xid IS NOT NULL} );
    await_wal( $node, $wal + int rand $wal );
    crash($node);
    $client->{process}->finish;
    unlike( $client->{errors}, qr/ERROR/xms, 'the statement ran until the crash' );
    return;
}

for ( 1 .. $crashes ) {
    crash_during( q{SELECT prelevel.reshred('docs', 'doc')}, 200_000 );
    is( sql( $node, 'SELECT oid FROM store_relations UNION ALL SELECT rel FROM prelevel.stores' ),
        q{}, 'a first build leaves nothing' );
}

sql( $node, q{CALL index_twin(); SELECT prelevel.shred('docs', 'doc')} );
for ( 1 .. $crashes ) {
    crash_during( 'INSERT INTO docs SELECT (SELECT max(id) FROM docs) + i, doc FROM twin AS t (i)',
        2_000_000 );
    agrees( $node, 'after a crash during a load' );
}

my $store = sql( $node, 'TABLE store_relations' );
for my $round ( 1 .. $crashes ) {
    crash_during( q{SELECT prelevel.reshred('docs', 'doc')}, 200_000 );
    is( sql( $node, 'TABLE store_relations' ), $store, 'a rebuild leaves the old store' );
    sql( $node, "CALL load($round * 1000, 50)" );
    agrees( $node, 'after a crash during a rebuild' );
}

crash_during( 'REINDEX INDEX twin_keys', 1 );
agrees( $node, 'after a crash during REINDEX' );

sql( $node, q{BEGIN; CALL on_both('TRUNCATE %s'); CALL load(1, 100); COMMIT} );
sql( $node, q{SET default_transaction_isolation = 'repeatable read'; CALL load(101, 50)} );
crash($node);
agrees( $node, 'after a crash that follows TRUNCATE' );

$node->stop;
done_testing();
