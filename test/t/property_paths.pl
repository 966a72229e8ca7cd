#!/usr/bin/perl
# Random paths on random documents give the same text or SQLSTATE as with prelevel.enable = off.
# Each path is tried on a shredded column, and on one other source: a value in memory or a fragment.
#
#   PRELEVEL_SEED     the first round's seed (1); each later round takes the next number
#   PRELEVEL_COUNT    how many comparisons to make on the shredded column, at least (30000)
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

# Where a form's document comes from: an expression, and the FROM item that gives it if it is a
# fragment. SPLIT is filled in with one of @SPLITS.
my $STORED = { name => 'a shredded column', table => 'twin_shredded', value => 'doc' };
my @OTHERS = (
    { name => 'an unshredded column', table => 'twin_plain', value => 'doc' },
    { name => 'a cast from text',     table => 'twin_text',  value => '(doc::xml)' },
    map { fragment_sources($_) } qw(twin_shredded twin_plain)
);

my $NAMESPACED_SPLIT = '(//*[namespace-uri() or @*[namespace-uri()]])[position() < 4]';

# The last may select a node that is no document by itself.
my @SPLITS = (
    '/*/*[position() < 4]',
    '(//*)[position() mod 3 = 0][position() < 4]',
    '(//*[*])[last()]',
    $NAMESPACED_SPLIT,
    '/*', '(//node())[3]',
);

sub fragment_sources {
    my ($table) = @_;
    my %from = (
        'xpath()' => 'unnest(xpath(SPLIT, doc)) AS f',
        XMLTABLE  => q{XMLTABLE(SPLIT PASSING doc COLUMNS f xml path '.') AS fragments},
        nested    => q{(SELECT unnest(xpath('/* | /*/*[1]', outer_f)) AS f}
          . q{ FROM unnest(xpath(SPLIT, doc)) AS outer_f) AS fragments},
    );
    return map { +{ name => "$_ fragments of $table", table => $table, value => 'f', from => $from{$_} } }
      sort keys %from;
}

sub form_on {
    my ( $form, $source ) = @_;
    my $sql = $form->{sql} =~ s/\bdoc\b/$source->{value}/r;
    if ( $source->{from} ) {
        my $split = literal( pick(@SPLITS) );
        $sql = "ARRAY(SELECT ROW($sql)::text FROM " . ( $source->{from} =~ s/SPLIT/$split/r ) . ')';
    }
    return { sql => $sql, table => $source->{table}, source => $source->{name} };
}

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

my ( %verdicts, %reasons, $reports, $loaded, $packed );

sub call_of {
    my ( $form, $path ) = @_;
    my %parts = ( PATH => literal($path), NAMESPACES => literal( path_namespaces() ) );
    return $form->{sql} =~ s/\b(PATH|NAMESPACES)\b/$parts{$1}/gr;
}

sub loading {
    my @documents = @_;
    return 'CALL load_documents(VARIADIC ' . array_of(@documents) . ');';
}

# Takes the first smaller path or document that still differs, until there is none.
sub reduced {
    my ( $setup, $form, $path, $document ) = @_;
    my $table = literal( $form->{table} );
    for ( 1 .. 200 ) {
        my @documents = smaller_documents($document);
        my $call      = literal( call_of( $form, $path ) );
        if ( my $place =
            query( "$setup SELECT first_different_document($call, $table, " . array_of(@documents) . ')' ) )
        {
            $document = $documents[ $place - 1 ];
            next;
        }
        my @paths = smaller_paths($path);
        my $calls = array_of( map { call_of( $form, $_ ) } @paths );
        my $place = query( $setup . loading($document) . "SELECT first_different_call($calls, $table)" )
          or last;
        $path = $paths[ $place - 1 ];
    }
    return ( call_of( $form, $path ), $document );
}

sub report {
    my ( $seed, $setup, $case, $document ) = @_;
    my ( $call, $small ) = reduced( $setup, @{$case}, $document );
    my $table = $case->[0]{table};
    my $detail =
      query( $setup . loading($small) . 'SELECT detail FROM compare(' . literal($call) . ", '$table')" );
    diag encode_utf8( "seed $seed: $setup\nCALL load_documents("
          . literal($small)
          . ");\nSELECT $call FROM $table;" );
    diag $detail || 'It differs only after the other documents of its round.', "\n\n";
    return;
}

sub on_sources {
    my ( $form, $path, @sources ) = @_;
    return map { [ form_on( $form, $_ ), $path ] } @sources;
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

    @cases = map { on_sources( @{$_}, $STORED, pick(@OTHERS) ) } @cases;
    my $calls   = array_of( map { call_of( @{$_} ) } @cases );
    my $tables  = array_of( map { $_->[0]{table} } @cases );
    my $sources = array_of( map { $_->[0]{source} } @cases );

    my $groups = decode_json( query( $setup . loading(@documents) . <<"END") );
SELECT json_agg(g) FROM (
    SELECT source, verdict, count(*), min(id) AS id, min(detail) AS detail, min(place) AS place
    FROM unnest($calls, $tables, $sources) WITH ORDINALITY AS c (call, rel, source, place),
        compare(call, rel::regclass)
    GROUP BY source, verdict, CASE verdict WHEN 'different' THEN place::text ELSE detail END) AS g
END
    $loaded += @documents;
    $packed += count_packed( loading(@documents), scalar @documents );
    for my $group ( @{$groups} ) {
        $verdicts{ $group->{source} }{ $group->{verdict} } += $group->{count};
        $reasons{ $group->{detail} } += $group->{count} if $group->{verdict} eq 'declined';
        next if $group->{verdict} ne 'different' || $reports++ >= $max_reports;
        report( $seed, $setup, $cases[ $group->{place} - 1 ], $documents[ $group->{id} - 1 ] );
    }
    return;
}

# No call is left to the built-in, and the plan names a store only if there is one.
sub check_plans {
    my ($source) = @_;
    my @queries = map { 'SELECT ' . call_of( form_on( $_, $source ), '//a' ) . " FROM $source->{table}" } @FORMS;
    my @plans   = split /^--\n/m, query( join "\\echo --\n", map { "EXPLAIN (VERBOSE) $_;\n" } @queries );
    for my $form (@FORMS) {
        my $plan      = shift @plans;
        my $stand_ins = () = $plan =~ /prelevel[.]_(?:xpath|xpath_exists|xmlexists|stored)[(]/g;
        my $is_rewritten = $stand_ins >= ( $source->{from} ? 2 : 1 )
          && $plan !~ /\b(?:xpath|xpath_exists|XMLEXISTS)[(]|PASSING [(](?!prelevel)/;
        my $names_store = $plan =~ /'[{]twin_\w+[}]'/;
        ok( $is_rewritten && !( $names_store xor $source->{table} eq 'twin_shredded' ),
            "$form->{name} on $source->{name} is rewritten" )
          or diag $plan;
        next if !$source->{from};

        # The flags are CALL_TAKES_FRAGMENTS and CALL_GIVES_FRAGMENTS(0).
        my @flags = $plan =~ /::name\[\], (\d+)[)]/g;
        ok( ( grep { $_ & 0x100 } @flags ) && ( grep { $_ & 0x1000 } @flags ),
            "$form->{name} on $source->{name} may take packed fragments" )
          or diag $plan;
    }
    return;
}

# How many of the loaded documents have fragments with namespaces, none of which has to be parsed.
sub count_packed {
    my ( $setup, $count ) = @_;
    my $split = literal($NAMESPACED_SPLIT);
    my $sql   = q{};
    for my $id ( 1 .. $count ) {
        my $query = literal(
            "SELECT xpath_exists('/*', f) FROM twin_shredded, unnest(xpath($split, doc)) AS f WHERE id = $id");
        $sql .= <<"END";
SELECT answer LIKE '(t)%' AND NOT EXISTS (SELECT FROM pg_backend_memory_contexts WHERE name = 'prelevel document')
FROM twin_run($query, 'silent');
END
    }
    return scalar grep { $_ eq 't' } split /\n/, query( $setup . $sql );
}

sub check_verdicts {
    my ($name)   = @_;
    my %counts   = %{ $verdicts{$name} };
    my $answered = sum0 @counts{qw(served empty declined)};
    note "$name: ", join ', ', map { "$counts{$_} $_" } sort keys %counts;
    is( $counts{different}, 0, "$name: no answer differs" );

    # The other sources have a part of the paths each, and a fragment has less to find.
    my ( $least_answered, $least_found ) = $name eq $STORED->{name} ? ( 0.8, 0.4 ) : ( 0.6, 0.2 );
    cmp_ok( $answered,         '>', $least_answered * sum0( values %counts ), "$name: most calls have an answer" );
    cmp_ok( $counts{declined}, '<', 0.15 * $answered,         "$name: few calls report a fallback" );
    cmp_ok( $counts{served},   '>', $least_found * $answered, "$name: many answers are not empty" );
    return;
}

for my $source ( $STORED, @OTHERS ) {
    check_plans($source);
    $verdicts{ $source->{name} } = { map { $_ => 0 } qw(served empty declined refused different) };
}

my $seed = $first_seed;
$reports = 0;
run_round( $seed++ )
  while sum0( values %{ $verdicts{ $STORED->{name} } } ) < $wanted && $reports < $max_reports;

note "seeds $first_seed to ", $seed - 1;
note encode_utf8("$reasons{$_} declined: $_")
  for sort { $reasons{$b} <=> $reasons{$a} } keys %reasons;
check_verdicts( $_->{name} ) for $STORED, @OTHERS;
note "$packed of $loaded documents gave packed fragments with namespaces";
cmp_ok( $packed, '>', 0.02 * $loaded, 'some fragments with namespaces are packed' );

$node->stop;
done_testing();
