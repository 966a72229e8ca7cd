#!/usr/bin/perl
# Random conditions select the same rows through the scan as on a plain twin. The compared values
# come from the documents, so that most conditions find something.
#
#   PRELEVEL_SEED   the first round's seed (1); each later round takes the next number
#   PRELEVEL_COUNT  how many conditions to try, at least (700)
use strict;
use warnings;
use utf8;

use Encode     qw(encode_utf8);
use JSON::PP   qw(decode_json);
use List::Util qw(sum0);
use Prelevel::Property       qw(start_server query literal array_of);
use Prelevel::Random         qw(chance pick weighted repeat);
use Prelevel::RandomDocument qw(small_document large_document);
use Prelevel::RandomPath     qw(random_path path_namespaces);
use Test::More;

my $first_seed = $ENV{PRELEVEL_SEED}  // 1;
my $wanted     = $ENV{PRELEVEL_COUNT} // 700;

my $node = start_server( "search_path = 'public, shredded'\nenable_seqscan = off",
    qw(twin.sql forms.sql conditions.sql) );

# The round's options, its samples of nodes, and the column that a condition is about.
my ( %options, @samples, $column, %verdicts );

# A subquery hides the value from the planner, as a generic plan does.
sub argument {
    my ($sql) = @_;
    return chance(0.2) ? "(SELECT $sql)" . ( $sql =~ /\]$/ ? '::text[]' : '::text' ) : $sql;
}

sub call {
    my ( $function, $path ) = @_;
    my ( $text, $namespaces ) = map { argument( literal($_) ) } $path, path_namespaces();
    return "$function($text, $column, " . ( $namespaces =~ s/::text$/::text[]/r ) . ')';
}

sub step {
    my ($sample) = @_;
    my ( $axis, $name ) = ( $sample->{is_attribute} ? q{@} : q{}, $sample->{name} );
    return qq{$axis*[local-name()="$name"]} if chance(0.3);
    return $axis . ( chance(0.1) ? pick(qw(p: q:)) : q{} ) . $name;
}

sub string_literal {
    my ($text) = @_;
    return $text !~ /"/ ? qq{"$text"} : "'" . ( $text =~ tr/'//dr ) . "'";
}

sub comparison {
    my ($sample) = @_;
    my ($number) = $sample->{value} =~ /^\s*(-?(?:\d+[.]?\d*|[.]\d+))\s*$/a;
    return pick(qw(= = < <= > >= !=)) . " $number" if defined $number && chance(0.5);
    return pick( (q{=}) x 12, qw(!= < >=) ) . string_literal( $sample->{value} );
}

sub predicate {
    my ($sample) = @_;
    my ( $step, $comparison ) = ( step($sample), comparison($sample) );
    return weighted(
        8 => sub { pick( $step, $step, ".//$step", "*/$step", "../$step" ) . $comparison },
        2 => sub { "$step/text()$comparison" },
        2 => sub { pick(qw(string number normalize-space count)) . "($step)$comparison" },
        1 => sub { "not($step$comparison)" },
        2 => sub { "$step$comparison " . pick(qw(and or)) . q{ } . predicate( pick(@samples) ) },
    );
}

sub filtering_path {
    my $sample = pick(@samples);
    return weighted(
        6 => sub { '//*[' . predicate($sample) . ']' . pick( q{}, q{}, '[1]', '/..', '/a' ) },
        4 => sub { q{//} . step($sample) . '[' . pick(qw(. . text())) . comparison($sample) . ']' },
        1 => sub { filtering_path() . q{|} . filtering_path() },
        1 => sub { random_path(%options) },
    );
}

sub selecting_path {
    my ($sample) = @_;
    my $path = q{//} . step($sample);
    $path .= pick( '/text()', '/text()', '/text()', '/node()', '//text()', q{} )
      if !$sample->{is_attribute};
    return pick( ($path) x 8, "string($path)", "($path)[last()]", "$path|//\@y" );
}

sub existence {
    my $path = filtering_path();
    return weighted(
        4 => sub { call( 'xpath_exists', $path ) . pick( q{}, q{}, q{ = 't'}, ' IS TRUE' ) },
        $path =~ /[pqr]:/ ? 0 : 1 => sub { 'XMLEXISTS(' . literal($path) . " PASSING ($column))" },
        1 => sub { 'cardinality(' . call( 'xpath', $path ) . ') > 0' },
        1 => sub { 'array_length(' . call( 'xpath', $path ) . ', 1) > 0' },
    );
}

sub equality {
    my $sample = pick(@samples);
    my $call   = call( 'xpath', selecting_path($sample) );
    my $item   = "($call)[" . pick( 1, 1, 1, 2 ) . ']::' . pick(qw(text text varchar varchar(2)));
    my @values = map { chance(0.85) ? $_->{output} : $_->{value} } $sample,
      repeat( 0, 2, sub { pick(@samples) } );
    my ( $value, $array ) = map { argument($_) } literal( $values[0] ), array_of(@values);
    return pick(
        "$item = $value",
        "$item IN (" . join( q{,}, map { literal($_) } @values ) . ')',
        "$item = ANY ($array)",
        ("$value = ANY (${call}::text[])") x 2,
        "${call}::text[] @> $array",
        "${call}::text[] " . pick(qw(&& && =)) . " $array",
    );
}

sub condition {
    return weighted(
        10 => \&existence,
        10 => \&equality,
        4  => sub { '(' . condition() . pick( ' AND ', ' OR ' ) . condition() . ')' },
        1  => sub { '(' . condition() . pick( ' OR id = 3)', ') IS NOT TRUE' ) },
    );
}

# The generator has few names. With more, a name or an element with children is rare enough to narrow.
sub with_own_names {
    my ($document) = @_;
    my $suffix = $document =~ /<!DOCTYPE/ ? q{} : pick( q{}, 1 .. 5 );
    return $document =~ s{(</?(?:\w:)?[abc])\b}{$1$suffix}gr;
}

sub run_round {
    my ($seed) = @_;
    srand $seed;
    %options = ( large => $seed % 3 == 0, entities => $seed % 4 == 0 );
    my @documents = map { small_document( entities => $options{entities} && chance(0.2) ) } 1 .. 100;
    push @documents, map { large_document() } 1 .. 2 if $options{large};

    my $documents = array_of( map { with_own_names($_) } @documents );
    @samples = @{ decode_json( query( "SELECT load($documents)" ) ) };
    my @conditions;
    for ( 1 .. ( $options{large} ? 60 : 220 ) ) {
        $column = pick(qw(doc doc body::xml));
        push @conditions, condition();
    }
    my $results = query(
        'SELECT json_agg(j ORDER BY place) FROM unnest(' . array_of(@conditions) . <<'END' );
) WITH ORDINALITY AS c (condition, place), judge(condition) AS j
END
    for my $result ( @{ decode_json($results) } ) {
        my $condition = shift @conditions;
        next if ++$verdicts{ $result->{verdict} } > 3 || $result->{verdict} ne 'different';
        diag encode_utf8("seed $seed: $condition\n$result->{detail}");
    }
    return;
}

my $seed = $first_seed;
@verdicts{qw(narrowed empty whole refused different)} = (0) x 5;
run_round( $seed++ ) while sum0( values %verdicts ) < $wanted && !$verdicts{different};

note "seeds $first_seed to ", $seed - 1, ': ', join ', ',
  map { "$verdicts{$_} $_" } sort keys %verdicts;

my $total = sum0 values %verdicts;
is( $verdicts{different}, 0, 'no condition selects other rows' );
cmp_ok( $verdicts{refused},  '<', 0.1 * $total, 'most conditions have an answer' );
cmp_ok( $verdicts{narrowed}, '>', 0.2 * $total, 'many find rows, and visit under half the table' );

$node->stop;
done_testing();
