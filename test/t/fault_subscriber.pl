#!/usr/bin/perl
# A publication FOR ALL TABLES sends no store, and a subscriber keeps up its own.
use strict;
use warnings;

use Prelevel::Faults qw(new_server create_tables sql await agrees start_writers stop_writers crash);
use Test::More;

my $publisher  = new_server( 'publisher', allows_streaming => 'logical' );
my $subscriber = new_server('subscriber');
for my $node ( $publisher, $subscriber ) {
    create_tables($node);
    sql( $node, q{SELECT prelevel.shred('docs', 'doc')} );
}
sql( $subscriber, q{ALTER SYSTEM SET wal_retrieve_retry_interval = 100; SELECT pg_reload_conf()} );
sql( $publisher,  'CALL load(1, 200); CREATE PUBLICATION everything FOR ALL TABLES' );
is( sql( $publisher, 'SELECT tablename FROM pg_publication_tables ORDER BY 1' ),
    "docs\ntwin", q{only the user's tables are published} );

sub arrives {
    my ($when) = @_;
    my $rows = q{SELECT count(*), md5(string_agg(id || md5(doc::text), '' ORDER BY id)) FROM docs};
    $publisher->wait_for_catchup('everything');
    is( sql( $subscriber, $rows ), sql( $publisher, $rows ), "the rows are the same $when" );
    agrees( $subscriber, $when );
    return;
}

my $source = $publisher->connstr('postgres') =~ s/'/''/gxmsr;
sql( $subscriber, "CREATE SUBSCRIPTION everything CONNECTION '$source' PUBLICATION everything" );
$subscriber->wait_for_subscription_sync( $publisher, 'everything' );
arrives('after the initial copy');

# An update that leaves an out-of-line value alone does not send it.
sql( $publisher, <<'END');
CALL on_both('UPDATE %s SET id = -id WHERE id <= 3 OR id = 40');
CALL on_both('UPDATE %s SET doc = NULL WHERE id IN (41, 43)');
SELECT prelevel.reshred('docs', 'doc');
END
sql( $subscriber, q{SELECT prelevel.reshred('docs', 'doc')} );
sql( $publisher,  q{CALL on_both('DELETE FROM %s WHERE id IN (-1, 80, 83)')} );
arrives('after new keys and a rebuild on each side');

my $writers = start_writers( $publisher, 1 );
await( $subscriber, 'count(*) > 20 FROM twin WHERE id > 1e9' );
crash($subscriber);
crash($publisher);
stop_writers($writers);
arrives('after a crash of each side under writers');
agrees( $publisher, 'on the publisher' );

sql( $publisher, q{BEGIN; CALL load(500, 9); CALL on_both('TRUNCATE %s'); CALL load(1, 50); COMMIT} );
arrives('after TRUNCATE');

$subscriber->stop;
$publisher->stop;
done_testing();
