#!/usr/bin/perl
# context_query() and context_search() agree with trying every assignment, on random trees.
use strict;
use warnings;

use Prelevel::Context qw(small_document large_document random_graph planted_graph random_notation graph_json matches);
use Prelevel::Twins   qw(new_server);
use Test::More;

my $seed = $ENV{PRELEVEL_SEED} // 1;
srand $seed;
note "seed $seed";

my (@documents, @cases);
my %matched = (json => 0, notation => 0, cyclic => 0, large => 0);

sub add_case {
    my ($doc, $graph, $notation, @kinds) = @_;
    my @matches = matches($doc, $graph);
    push @cases, join "\t", scalar @documents, graph_json($graph) // '\N', $notation // '\N', "@matches";
    push @kinds, 'cyclic' if @{$graph->{edges}} >= @{$graph->{labels}};
    $matched{$_}++ for @matches ? @kinds : ();
    return;
}

for (1 .. 2000) {
    my $doc = small_document();
    push @documents, $doc->{xml};
    add_case($doc, random_graph(5, 1 .. 4, 8), undef, 'json');
    add_case($doc, planted_graph($doc, 5), undef, 'json');
    add_case($doc, reverse(random_notation()), 'notation');
}
for (1 .. 3) {
    my $doc = large_document();
    redo if $doc->{pre} < 15_000;    # too few blocks for the indexes to be asked
    push @documents, $doc->{xml};
    add_case($doc, planted_graph($doc, 3), undef, 'large') for 1 .. 40;
    for (1 .. 40) {
        my ($notation, $graph) = random_notation();
        add_case($doc, $graph, $notation, 'large') if @{$graph->{labels}} <= 3;
    }
}
cmp_ok($matched{$_}, '>', 40, "$matched{$_} $_ queries have matches") for sort keys %matched;

my $node = new_server('main');
$node->start;

my $document_rows = join "\n", map { "$_\t$documents[$_ - 1]" } 1 .. @documents;
my $case_rows     = join "\n", @cases;
$node->safe_psql('postgres', <<"END");
CREATE EXTENSION prelevel;
CREATE TABLE plain (id int PRIMARY KEY, doc xml);
CREATE TABLE shredded (LIKE plain INCLUDING ALL);
CREATE TABLE worded (LIKE plain INCLUDING ALL);
CREATE TABLE cases (id int, graph jsonb, notation text, expected text);
COPY plain FROM STDIN;
$document_rows
\\.
COPY cases FROM STDIN;
$case_rows
\\.
INSERT INTO shredded TABLE plain;
INSERT INTO worded TABLE plain;
SELECT prelevel.shred('shredded', 'doc');
SELECT prelevel.shred('worded', 'doc', words => true);
END

for my $table (qw(plain shredded worded)) {
    for my $form (['context_query', 'graph'], ['context_search', 'notation']) {
        my ($function, $column) = @{$form};
        my $query = <<"END";
SELECT id, left(doc::text, 500), $column, expected, actual
FROM $table JOIN cases USING (id),
    array_to_string(ARRAY(SELECT prelevel.pre(n) FROM prelevel.$function(doc, $column) n), ' ') AS actual
WHERE $column IS NOT NULL AND actual <> expected ORDER BY length(doc::text) LIMIT 3
END
        my $settings = 'SET prelevel.on_fallback = error; SET jit = off;';
        is($node->safe_psql('postgres', "$settings $query"), q{}, "$function on $table");
        next if $table eq 'plain';
        like($node->safe_psql('postgres', "EXPLAIN (VERBOSE) $query"),
            qr/$function[(]prelevel[.]_/xms, 'it reads the store');
    }
}
done_testing();
