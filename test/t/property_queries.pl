#!/usr/bin/perl
# Random queries with joins, LIMIT, partitions, users' indexes, subqueries and malformed rows give the
# answer that they give with prelevel.enable = off, and no error that they do not give then.
#
#   PRELEVEL_SEED   the first query's seed (1); each later query takes the next number
#   PRELEVEL_COUNT  how many queries to try (1000)
use strict;
use warnings;

use List::Util            qw(min);
use Prelevel::Property    qw(start_server query);
use Prelevel::RandomQuery qw(random_query script_for read_outcomes);
use Test::More;

my $ROWS  = 100;
my $BATCH = 500;

my $first_seed = $ENV{PRELEVEL_SEED}  // 1;
my $count      = $ENV{PRELEVEL_COUNT} // 1000;

# With pages this cheap, the planner treats small tables as it would large ones.
my $node = start_server("log_min_messages = fatal\nseq_page_cost = 0.05\nrandom_page_cost = 0.1");
query("\\set rows $ROWS\n\\set partitions 5\n\\i test/lib/planner_tables.sql");

my ( %verdicts, @faults );

# A query that fails without prelevel may succeed with it, by skipping the row that fails.
sub verdict {
    my ( $plain, $ours ) = @_;
    return 'not valid SQL' if $plain->{state} =~ /^(?:42|26)/xms;
    return $ours->{state} eq '00000' ? 'error skipped' : 'both fail' if $plain->{state} ne '00000';
    return 'NEW ERROR'                                               if $ours->{state} ne '00000';
    return $ours->{answer} eq $plain->{answer} ? 'same' : 'DIFFERENT';
}

sub run_batch {
    my @seeds = @_;
    my @queries;
    for my $seed (@seeds) {
        srand $seed;
        push @queries, random_query($ROWS);
    }
    my ( undef, $output ) =
      $node->psql( 'postgres', join( q{}, map { script_for( $_, 1 ) } @queries ), on_error_stop => 0 );
    my @outcomes = read_outcomes($output);
    BAIL_OUT("the server was lost after seed $seeds[0]") if @outcomes != 2 * @queries;
    for my $query (@queries) {
        my ( $seed, $verdict ) = ( shift @seeds, verdict( splice @outcomes, 0, 2 ) );
        $verdicts{$verdict}++;
        push @faults, "$verdict, seed $seed: $query->{before}; $query->{sql} (@{ $query->{parameters} })"
          if $verdict =~ /^(?:NEW|DIFFERENT|not)/xms;
    }
    return;
}

for ( my $done = 0 ; $done < $count ; $done += $BATCH ) {
    run_batch( $first_seed + $done .. $first_seed + min( $done + $BATCH, $count ) - 1 );
}
diag( join q{, }, map { "$_: $verdicts{$_}" } sort keys %verdicts );
is( scalar @faults, 0, 'no query has another answer or a new error' )
  or diag( join "\n", map { substr $_, 0, 900 } @faults[ 0 .. min( $#faults, 19 ) ] );
cmp_ok( $verdicts{same}, '>', 0.6 * $count, 'most queries succeed' );
ok(
    $node->poll_query_until(
        'postgres', "SELECT sum(idx_scan) > $count FROM pg_stat_all_indexes WHERE indexrelname ~ '^_store_.*_value\$'"
    ),
    'and search the stores'
);

done_testing();
