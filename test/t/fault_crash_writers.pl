#!/usr/bin/perl
# kill -9 under concurrent writers, vacuum and checkpoints loses no acknowledged commit.
#
#   PRELEVEL_CRASHES  how many times to crash (2)
use strict;
use warnings;

use List::Util       qw(sum0);
use Prelevel::Faults qw(new_server create_tables sql agrees start_writers stop_writers await_wal crash);
use Test::More;

my $node = new_server('main');
create_tables($node);
sql( $node, q{CALL load(1, 200); CALL index_twin(); SELECT prelevel.shred('docs', 'doc')} );

my $total = 0;
for my $round ( 1 .. $ENV{PRELEVEL_CRASHES} // 2 ) {
    my $writers = start_writers( $node, $round );
    agrees( $node, 'among writers' );
    sql( $node, $round % 2 ? 'VACUUM' : 'CHECKPOINT' );
    await_wal( $node, int rand 2_000_000 );
    crash($node);

    my $commits = stop_writers($writers);
    my $lost    = 0;
    for my $client ( keys %{$commits} ) {
        $lost += $commits->{$client} - sql( $node, <<"END");
SET prelevel.on_fallback = error;
SELECT count(*) FROM docs
WHERE xpath_exists('/r[\@by = "$round-$client"]', doc) AND id % 10000000 <= $commits->{$client}
END
    }
    my $acknowledged = sum0 values %{$commits};
    cmp_ok( $acknowledged, '>', 0, 'commits were acknowledged' );
    is( $lost, 0, 'none of them is lost' );
    agrees( $node, "after crash $round" );
    $total += $acknowledged;
}
note "$total acknowledged commits";

$node->stop;
done_testing();
