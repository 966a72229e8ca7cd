#!/usr/bin/perl
# Random paths on random documents give the same text or SQLSTATE on a shredded table and its twin.
#
#   PRELEVEL_SEED     the first round's seed (1); each later round takes the next number
#   PRELEVEL_COUNT    how many comparisons to make, at least (30000)
#   PRELEVEL_REPORTS  how many differences to reduce and print before stopping (3)
use strict;
use warnings;

use Encode     qw(encode_utf8);
use JSON::PP   qw(decode_json);
use List::Util qw(sum0);
use Prelevel::Property       qw(start_server query literal array_of);
use Prelevel::Random         qw(pick);
use Prelevel::RandomDocument qw(small_document large_document);
use Prelevel::RandomPath     qw(random_path path_namespaces);
use Prelevel::Shrink         qw(smaller_documents smaller_paths);
use Test::More;

my $first_seed  = $ENV{PRELEVEL_SEED}    // 1;
my $wanted      = $ENV{PRELEVEL_COUNT}   // 30_000;
my $max_reports = $ENV{PRELEVEL_REPORTS} // 3;

# The ways to ask: SQL expressions over the column doc, with PATH and NAMESPACES to fill in.
my @FORMS = (
    { weight => 6, name => 'xpath', sql => 'xpath(PATH, doc, NAMESPACES)' },
    {
        weight => 1,
        name   => 'xpath of a variable path',
        sql    => 'xpath((SELECT PATH::text), doc, NAMESPACES)'
    },
    { weight => 2, name => 'xpath_exists', sql => 'xpath_exists(PATH, doc, NAMESPACES)' },
    { weight => 1, name => 'XMLEXISTS',    sql => 'XMLEXISTS(PATH PASSING doc)' },
    table_form( 'rows',        'PATH', q{n FOR ORDINALITY, a text PATH 'name()', v text PATH '.'} ),
    table_form( 'rows as xml', 'PATH', q{v xml PATH '.'} ),
    table_form( 'a column of the document', q{'/'}, 'v xml PATH PATH' ),
    table_form(
        'a column of elements',
        q{'(//*)[position() < 9]'},
        q{v text PATH PATH DEFAULT 'none'}
    ),
    table_form( 'a column of children',   q{'(//node())[position() < 20]'}, 'v xml PATH PATH' ),
    table_form( 'a column of attributes', q{'(//@*)[position() < 5]'},      'v xml PATH PATH' ),
    table_form( 'a column of namespaces', q{'/*/namespace::*'},             'v xml PATH PATH' ),
    table_form( 'a numeric column',       q{'/*'},                          'v float8 PATH PATH' ),
);

# The keyword PATH is written in lower case here, so that it is not filled in.
sub table_form {
    my ( $name, $rows, $columns ) = @_;
    my $namespaces = join ', ',
      map { s/(\w+),(.*)/'$2' AS $1/r } path_namespaces() =~ /[{]([^{}]+)[}]/g;
    $columns =~ s/\bPATH (PATH|')/path $1/g;
    return {
        weight => 1,
        name   => "XMLTABLE with $name",
        sql    =>
"ARRAY(SELECT t::text FROM XMLTABLE(XMLNAMESPACES($namespaces), $rows PASSING doc COLUMNS $columns) AS t)"
    };
}

my $node = start_server( q{}, qw(twin.sql property.sql) );

my ( %verdicts, %reasons, $reports );

sub call_of {
    my ( $form, $path ) = @_;
    my %parts = ( PATH => literal($path), NAMESPACES => literal( path_namespaces() ) );
    return $form->{sql} =~ s/\b(PATH|NAMESPACES)\b/$parts{$1}/gr;
}

sub loading {
    my @documents = @_;
    return 'CALL twin_load(VARIADIC ' . array_of(@documents) . ');';
}

# Takes the first smaller path or document that still differs, until there is none.
sub reduced {
    my ( $setup, $form, $path, $document ) = @_;
    for ( 1 .. 200 ) {
        my @documents = smaller_documents($document);
        my $call      = literal( call_of( $form, $path ) );
        if ( my $place =
            query( "$setup SELECT first_different_document($call, " . array_of(@documents) . ')' ) )
        {
            $document = $documents[ $place - 1 ];
            next;
        }
        my @paths = smaller_paths($path);
        my $calls = array_of( map { call_of( $form, $_ ) } @paths );
        my $place = query( $setup . loading($document) . "SELECT first_different_call($calls)" )
          or last;
        $path = $paths[ $place - 1 ];
    }
    return ( call_of( $form, $path ), $document );
}

sub report {
    my ( $seed, $setup, $case, $document ) = @_;
    my ( $call, $small ) = reduced( $setup, @{$case}, $document );
    my $detail =
      query( $setup . loading($small) . 'SELECT detail FROM compare(' . literal($call) . ')' );
    diag encode_utf8( "seed $seed: $setup\nCALL twin_load("
          . literal($small)
          . ");\nSELECT $call FROM twin_shredded;" );
    diag $detail || 'It differs only after the other documents of its round.', "\n\n";
    return;
}

sub run_round {
    my ($seed) = @_;
    srand $seed;
    my $large   = $seed % 8 == 0;
    my %options = ( large => $large, entities => $seed % 5 == 0 );
    my @documents =
      map { $large ? large_document(%options) : small_document(%options) } 1 .. ( $large ? 2 : 10 );
    my @forms = map { ($_) x $_->{weight} } @FORMS;
    my @cases = map { [ pick(@forms), random_path(%options) ] } 1 .. ( $large ? 80 : 300 );
    my $setup = 'SET prelevel.vectorize = ' . pick(qw(on off)) . q{;};
    my $calls = array_of( map { call_of( @{$_} ) } @cases );

    my $groups = decode_json( query( $setup . loading(@documents) . <<"END") );
SELECT json_agg(g) FROM (
    SELECT verdict, count(*), min(id) AS id, min(detail) AS detail, min(place) AS place
    FROM unnest($calls) WITH ORDINALITY AS c (call, place), compare(call)
    GROUP BY verdict, CASE verdict WHEN 'different' THEN place::text ELSE detail END) AS g
END
    for my $group ( @{$groups} ) {
        $verdicts{ $group->{verdict} } += $group->{count};
        $reasons{ $group->{detail} } += $group->{count} if $group->{verdict} eq 'declined';
        next if $group->{verdict} ne 'different' || $reports++ >= $max_reports;
        report( $seed, $setup, $cases[ $group->{place} - 1 ], $documents[ $group->{id} - 1 ] );
    }
    return;
}

for my $form (@FORMS) {
    my $select = literal( 'SELECT ' . call_of( $form, '//a' ) . ' FROM twin_shredded' );
    is( query("SELECT twin_is_rewritten($select)"), 't', "$form->{name} is rewritten" );
}

my $seed = $first_seed;
( $reports, @verdicts{qw(served empty declined refused different)} ) = (0) x 6;
run_round( $seed++ ) while sum0( values %verdicts ) < $wanted && $reports < $max_reports;

note "seeds $first_seed to ", $seed - 1, ': ', join ', ',
  map { "$verdicts{$_} $_" } sort keys %verdicts;
note encode_utf8("$reasons{$_} declined: $_")
  for sort { $reasons{$b} <=> $reasons{$a} } keys %reasons;

my $answered = sum0 @verdicts{qw(served empty declined)};
is( $verdicts{different}, 0, 'no answer differs' );
cmp_ok( $answered,           '>', 0.8 * sum0( values %verdicts ), 'most calls have an answer' );
cmp_ok( $verdicts{declined}, '<', 0.15 * $answered,               'the store gives most answers' );
cmp_ok( $verdicts{served},   '>', 0.4 * $answered,                'many answers are not empty' );

$node->stop;
done_testing();
