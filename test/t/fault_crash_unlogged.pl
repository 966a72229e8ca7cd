#!/usr/bin/perl
# A crash empties an unlogged table and its store together, and both go on working.
#
#   PRELEVEL_CRASHES  how many times to crash (2)
use strict;
use warnings;

use Prelevel::Faults qw(new_server create_tables sql agrees start_writers stop_writers crash);
use Test::More;

my $node = new_server('main');
create_tables( $node, 'UNLOGGED' );
sql( $node, q{CALL load(1, 200); CALL index_twin(); SELECT prelevel.shred('docs', 'doc')} );

for my $round ( 1 .. $ENV{PRELEVEL_CRASHES} // 2 ) {
    my $writers = start_writers( $node, $round );
    agrees( $node, 'among writers' );
    crash($node);
    stop_writers($writers);
    is( sql( $node, 'SELECT state, documents, (SELECT count(*) FROM docs) FROM prelevel.stores' ),
        'ready|0|0', 'the table and its store are empty' );
    sql( $node, 'CALL load(1, 200)' );
    agrees( $node, "after crash $round" );

    # The next crash meets the files that TRUNCATE has made.
    sql( $node, q{CALL on_both('TRUNCATE %s'); CALL load(1, 200)} );
}

$node->restart;
is( sql( $node, 'SELECT documents FROM prelevel.stores' ), 200, 'a clean restart keeps the store' );
agrees( $node, 'after a clean restart' );

$node->stop;
done_testing();
