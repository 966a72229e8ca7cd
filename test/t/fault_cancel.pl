#!/usr/bin/perl
# A cancel or a statement timeout in a build, a write or a query leaves the store and the session whole.
use strict;
use warnings;

use Prelevel::Faults qw(new_server create_tables sql await agrees start_psql);
use Test::More;

my $node = new_server('main');
create_tables($node);
sql( $node, q{CALL load(1, 120); SELECT prelevel.shred('docs', 'doc')} );

my $store = sql( $node, 'TABLE store_relations' );
my %work  = (
    'a first build' => q{SELECT prelevel.reshred('twin', 'doc')},
    'a rebuild'     => q{SELECT prelevel.reshred('docs', 'doc')},
    'a write'       => q{UPDATE docs SET doc = xmlelement(name r, doc)},
    'a search'      => q{SELECT FROM docs WHERE xpath_exists('/r[e = "same" or rare]', doc)},
    'a call'        => q{SELECT xpath('//e[contains(., "a")]', doc) FROM docs},
    'XMLTABLE'      => q{SELECT e FROM docs, XMLTABLE('//e' PASSING doc COLUMNS e text PATH '.')},
    'verify'        => q{SELECT prelevel.verify('docs', 'doc')},
);

# The session checks for itself, since its caches are what an error could have left wrong.
my @check = ( 'SELECT differences()', 'TABLE store_relations' );

sub ends_well {
    my ( $client, $errors, $name ) = @_;
    $client->{process}->finish;
    is_deeply( [ $client->{errors} =~ /^((?:ERROR|WARNING|FATAL):.*?)$/gxms ], $errors, $name );
    is( $client->{output}, "$store\n", 'and the session finds the store as it was' );
    return;
}

for my $name ( sort keys %work ) {
    my $call = "CALL forever(\$\$$work{$name}\$\$)";

    # SET LOCAL keeps the timeout from the statements around the call.
    my @timeouts = map { "SET LOCAL statement_timeout = $_; $call" } 2, 5, 11, 23, 47, 95;
    ends_well(
        start_psql( $node, @timeouts, @check ),
        [ ('ERROR:  canceling statement due to statement timeout') x @timeouts ],
        "timeouts end $name"
    );

    my $client  = start_psql( $node, $call, @check );
    my $running = q{FROM pg_stat_activity WHERE state = 'active' AND query ^@ 'CALL'};
    await( $node, "count(*) = 1 $running" );
    sql( $node, "SELECT pg_cancel_backend(pid) $running" );
    ends_well( $client, ['ERROR:  canceling statement due to user request'], "a cancel ends $name" );
}

sql( $node, 'VACUUM; CALL load(1000, 50)' );
agrees( $node, 'once vacuum has removed what the cancelled writes left' );

$node->stop;
done_testing();
