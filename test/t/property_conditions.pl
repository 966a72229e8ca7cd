#!/usr/bin/perl
# Random queries give the same rows in each way of indexing as with prelevel.enable = off, and no new
# error. Most rounds ask about awkward values in records. Every fourth has documents of any shape,
# and takes the compared values from those, so that most conditions find something.
#
# One comparison is one query's whole answer, in one way of indexing, beside the reference's. A
# query on which the reference fails is not counted.
#
#   PRELEVEL_SEED   the first round's seed (1); each later round takes the next number
#   PRELEVEL_COUNT  how many comparisons to make, at least (8000)
#   PRELEVEL_WAYS   the ways of indexing to try, by their names in @WAYS, with spaces between (all)
use strict;
use warnings;
use utf8;

use Encode     qw(encode_utf8);
use JSON::PP   qw(decode_json);
use List::Util qw(pairkeys pairs sum0);
use Prelevel::Property        qw(start_server query literal array_of);
use Prelevel::Random          qw(chance pick weighted repeat);
use Prelevel::RandomCondition qw(random_value_query);
use Prelevel::RandomDocument  qw(small_document large_document);
use Prelevel::RandomPath      qw(random_path path_namespaces);
use Prelevel::RandomValue     qw(new_values random_record xpath_string qualified_paths);
use Test::More;

my $first_seed = $ENV{PRELEVEL_SEED}  // 1;
my $wanted     = $ENV{PRELEVEL_COUNT} // 8000;

my $node = start_server( "enable_seqscan = off\nfsync = off", 'conditions.sql' );
my @collations =
  ( 'C', split /\n/, query(q{SELECT collname FROM pg_collation WHERE collnamespace = 'public'::regnamespace ORDER BY 1}) );

my $TABLE = 'CREATE TABLE docs (LIKE plain.docs INCLUDING ALL)';
my $FILL  = 'INSERT INTO docs TABLE plain.docs;';

# Leaves dead rows, whose values are still in the index.
my $CHURN = <<'END';
INSERT INTO docs SELECT -id, 2, doc, body FROM plain.docs WHERE kind = 0;
DELETE FROM docs WHERE id < 0 OR id % 5 = 0;
INSERT INTO docs SELECT * FROM plain.docs WHERE id % 5 = 0;
END

sub shred {
    my ($options) = @_;
    return "SELECT prelevel.shred('docs', col, $options) FROM unnest('{doc,body}'::name[]) AS col;";
}

# The classes take the options, and the rest of each statement follows the column.
sub create_indexes {
    my ( $options, $rest ) = @_;
    return join q{}, map { "CREATE INDEX ON docs USING gin ($_ ($options)$rest;" } 'doc prelevel.xml_ops', 'body prelevel.text_ops';
}

sub index_paths {
    my @paths = ( qualified_paths(), chance(0.5) ? qw(//* //@*) : qw(//t //@t /r/g/*) );
    return literal( '{' . join( q{,}, map { q{"} . s/(["\\])/\\$1/gr . q{"} } @paths ) . '}' );
}

# Each gives the statements that make and fill a table "docs", anew for each round.
my @WAYS = (
    store      => sub { "$TABLE; $FILL" . shred('words => true') . $CHURN },
    partitions => sub {
        "$TABLE PARTITION BY RANGE (id);"
          . 'CREATE TABLE low PARTITION OF docs FOR VALUES FROM (MINVALUE) TO (25);'
          . 'CREATE TABLE high (body text, doc xml, kind int, id int NOT NULL);'
          . 'ALTER TABLE docs ATTACH PARTITION high DEFAULT;'
          . shred( 'words => ' . pick(qw(true false)) )
          . $FILL;
    },
    listed_store => sub { "$TABLE; $FILL" . shred( 'index_paths => ' . index_paths() ) . $CHURN },

    # The update is heap-only, unless it has to leave the page.
    index => sub {
        "$TABLE WITH (fillfactor = 40); ALTER TABLE docs ADD note int; $FILL"
          . create_indexes( 'words = true', ') WITH (fastupdate = off)' )
          . "$CHURN UPDATE docs SET note = 1 WHERE id % 3 = 0;";
    },

    # A list of 64 kB overflows several times, and one of 4 MB keeps all the keys of small records.
    pending_list => sub {
        "$TABLE;" . create_indexes( 'words = true', ') WITH (gin_pending_list_limit = ' . pick( 64, 4096 ) . ')' ) . $FILL . $CHURN;
    },
    listed_index => sub {
        "$TABLE; $FILL" . create_indexes( 'index_paths = ' . index_paths(), ')' ) . $CHURN;
    },
    partial_index => sub {
        "$TABLE; $FILL"
          . create_indexes( 'words = true', ', kind) WHERE kind > 0' )
          . 'CREATE INDEX ON docs USING gin (kind, body prelevel.text_ops, doc prelevel.xml_ops) WHERE id % 2 = 0;';
    },
);

if ( my %asked = map { $_ => 1 } split q{ }, $ENV{PRELEVEL_WAYS} // q{} ) {
    @WAYS = map { @{$_} } grep { delete $asked{ $_->key } } pairs @WAYS;
    BAIL_OUT( 'no such way of indexing: ' . join q{ }, sort keys %asked ) if %asked;
}

# The round's options, its samples of nodes, and the column that a condition is about.
my ( %options, @samples, $column );
my ( %verdicts, %served );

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

sub comparison {
    my ($sample) = @_;
    my ($number) = $sample->{value} =~ /^\s*(-?(?:\d+[.]?\d*|[.]\d+))\s*$/a;
    return pick(qw(= = < <= > >= !=)) . " $number" if defined $number && chance(0.5);
    return pick( (q{=}) x 12, qw(!= < >=) ) . xpath_string( $sample->{value} );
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

sub load {
    my @rows = @_;
    query( "CALL load('{" . join( q{,}, pairkeys @rows ) . "}', " . array_of( map { $_->value } pairs @rows ) . ');'
          . join q{},
        map { "DROP SCHEMA IF EXISTS $_->[0] CASCADE; CREATE SCHEMA $_->[0]; SET search_path = $_->[0], public;" . $_->[1]->() . 'ANALYZE docs;' }
          pairs @WAYS );
    return;
}

# These two load a round's documents, and return its queries.
sub shapes_round {
    %options = ( large => chance(0.3), entities => chance(0.25) );
    my @documents = map { small_document( entities => $options{entities} && chance(0.2) ) } 1 .. 100;
    push @documents, map { large_document() } 1 .. 2 if $options{large};
    load( map { ( 1, with_own_names($_) ) } @documents );
    @samples = @{ decode_json( query('SELECT samples()') ) };
    my @queries;
    for ( 1 .. ( $options{large} ? 60 : 300 ) ) {
        $column = pick(qw(doc doc body::xml));
        push @queries, { sql => 'SELECT id FROM docs WHERE kind > 0 AND ' . condition(), parameters => [] };
    }
    return @queries;
}

sub values_round {
    my ($has_large) = @_;
    load( map { random_record( $has_large && $_ % 20 == 0 ) } 1 .. 50 );
    return map { random_value_query(@collations) } 1 .. ( $has_large ? 100 : 800 );
}

sub as_json {
    my ($query) = @_;
    my @values = @{ $query->{parameters} };
    return JSON::PP->new->encode(
        {
            sql => "SELECT string_agg(q::text, ' ' ORDER BY q::text) FROM ($query->{sql}) AS q",
            @values ? ( types => join( q{,}, ('text') x @values ), arguments => join q{,}, @values ) : ()
        }
    );
}

sub run_round {
    my ($seed) = @_;
    srand $seed;
    new_values();
    my @queries = $seed % 4 == 2 ? shapes_round() : values_round( $seed % 8 == 3 );
    my $settings = sprintf q{SET DateStyle = '%s'; SET TimeZone = '%s'; SET extra_float_digits = %d;},
      pick( 'ISO, MDY', 'SQL, DMY', 'German' ), pick(qw(UTC Asia/Tokyo America/Los_Angeles)), pick( 1, 1, -3 );
    my $results = query( "$settings SELECT * FROM judge(" . array_of( map { as_json($_) } @queries ) . '::jsonb[], '
          . array_of( pairkeys @WAYS ) . ') AS j (way, place, verdict, served, detail)' );
    while ( $results =~ /^(\w+)[|](\d+)[|](\w+)[|]([\w ]*)[|](.*?)(?=^\w+[|]\d+[|]|\z)/gms ) {
        my ( $way, $query, $verdict, $how, $detail ) = ( $1, $queries[ $2 - 1 ], $3, $4, $5 );
        $served{$way}{$how}++ if $how;
        next                  if ++$verdicts{$verdict} > 10 || $verdict ne 'fault';
        diag encode_utf8("seed $seed, $way: $settings $query->{sql} (@{ $query->{parameters} })\n") . $detail;
    }
    return;
}

sub counts {
    my ($counts) = @_;
    return join ', ', map { "$counts->{$_} $_" } sort keys %{$counts};
}

my $seed = $first_seed;
@verdicts{qw(same refused fault)} = (0) x 3;
run_round( $seed++ ) while $verdicts{same} < $wanted && !$verdicts{fault};

diag "seeds $first_seed to ", $seed - 1, ': ', counts( \%verdicts );
is( $verdicts{fault}, 0, 'no query has another answer or a new error' );
cmp_ok( $verdicts{refused}, '<', 0.1 * sum0( values %verdicts ), 'most queries have an answer' );
for my $way ( pairkeys @WAYS ) {
    my $total = sum0 values %{ $served{$way} };
    diag "$way, of a sample: ", counts( $served{$way} );
    cmp_ok( $served{$way}{'no scan'} // 0, '<', 0.65 * $total, "$way: many queries search by keys" );
    cmp_ok( $served{$way}{narrowed}  // 0, '>', 0.15 * $total, "$way: many find rows, and visit under half the table" );
}

$node->stop;
done_testing();
