# Random queries that ask about the values of Prelevel::RandomValue's records. They read the table
# docs (id, kind, doc xml, body text).
package Prelevel::RandomCondition;

use strict;
use warnings;
use utf8;

use Exporter              qw(import);
use Prelevel::Property    qw(literal array_of);
use Prelevel::Random      qw(chance between pick weighted repeat);
use Prelevel::RandomValue qw(value_of any_field escaped xpath_string group_path field_step field_path);

our @EXPORT_OK = qw(random_value_query);

my %TYPES = (
    t => [qw(text text text varchar varchar(200) char(200))],
    i => [qw(int int bigint numeric float8 real)],
    n => [qw(numeric numeric float8 real)],
    d => [qw(date date timestamp timestamptz)],
    s => [qw(timestamp timestamptz timestamptz date)],
    b => ['boolean'],
    u => ['uuid'],
);

# Of the query being made: its document, its parameters, and the lowest kind of record it can read.
my ( $doc, @parameters, $lowest_kind, @collations );

sub needs_kind {
    my ($kind) = @_;
    $lowest_kind = $kind if $kind > $lowest_kind;
    return;
}

sub argument {
    my ( $text, $type ) = @_;
    my $sql = chance(0.01) ? 'NULL' : literal($text);
    $type //= 'text';
    return "${sql}::$type"          if chance(0.8);
    return "(SELECT ${sql}::$type)" if chance(0.3);
    push @parameters, $sql;
    return q{$} . @parameters . "::text::$type";
}

sub piece_of {
    my ($text) = @_;
    return substr $text, chance(0.5) ? 0 : rand length $text, pick( 2, 4, 13, 200 );
}

sub word { return pick( value_of('t') =~ /(\w+)/g, 'alpha' ) }

sub like_pattern {
    my ($text) = @_;
    my $piece = piece_of($text) =~ s/([\\%_])/\\$1/gr;
    return pick( "$piece%", "$piece%", "%$piece%", "%$piece%", "%$piece", "_$piece%", $piece );
}

sub operator { return pick(qw(= = = < <= > >= <>)) }

sub text_test {
    my ( $subject, $field ) = @_;
    my $text = chance(0.5) ? escaped( value_of($field) ) : value_of($field);
    $subject = "($subject COLLATE \"" . pick(@collations) . '")' if chance(0.15);
    return pick(
        ( sub { "$subject " . operator() . q{ } . argument($text) } ) x 3,
        ( sub { "$subject " . pick( 'LIKE', 'LIKE', 'ILIKE', 'NOT LIKE' ) . q{ } . argument( like_pattern($text) ) } ) x 3,
        sub { "$subject BETWEEN " . argument($text) . ' AND ' . argument("${text}z") },
        sub { "$subject IN (" . argument($text) . ', ' . argument( value_of($field) ) . ')' },
        sub { "$subject " . pick(qw(~ ~* !~)) . q{ } . argument( pick( q{}, q{^} ) . piece_of($text) =~ s/([[:punct:]])/\\$1/agr ) },
        sub { "starts_with($subject, " . argument( piece_of($text) ) . ')' },
        sub { my $f = pick(qw(lower upper btrim md5 length)); "$f($subject) = $f(" . argument($text) . ')' },
        sub { "${subject}::varchar(4) = " . argument( substr $text, 0, 4 ) },
        sub { "to_tsvector('english', $subject) @@ plainto_tsquery('english', " . argument( word() ) . ')' },
        sub { "$subject IS " . pick( 'NULL', 'NOT NULL', map { "$_ FROM " . literal($text) } 'DISTINCT', 'NOT DISTINCT' ) },
    )->();
}

sub typed_test {
    my ( $subject, $field, $type ) = @_;
    return text_test( $subject, $field ) if $field eq 't';
    my $other = sub { argument( value_of($field), chance(0.8) ? $type : pick( @{ $TYPES{$field} } ) ) };

    # NaN and Infinity, which other records hold, are no integers.
    $subject .= pick( ('::numeric::int') x 2, '::float8', '::numeric(12, 1)', '::real' ) if $field eq 'i' && chance(0.3);
    return pick(
        ( sub { "$subject " . operator() . q{ } . $other->() } ) x 3,
        sub { $other->() . q{ } . operator() . " $subject" },
        sub { "$subject " . pick( q{}, q{}, 'NOT' ) . ' BETWEEN ' . $other->() . ' AND ' . $other->() },
        sub { "$subject IN (" . $other->() . ', ' . $other->() . ')' },
        sub { "COALESCE($subject, " . argument( value_of($field), $type ) . ') = ' . $other->() },
        ( sub { "extract(month FROM $subject) = " . between( 1, 12 ) } ) x ( $field =~ /[ds]/ ? 1 : 0 ),
    )->();
}

# A condition on an expression that gives a field as text. Casts work from the given kind up.
sub test_of {
    my ( $subject, $field, $castable_kind ) = @_;
    return text_test( $subject, $field ) if $field eq 't' || chance(0.2);
    return "CASE WHEN $subject ~ '^2024-\\d\\d-0\\d\$' THEN to_date($subject, 'YYYY-MM-DD') END " . operator() . " '2024-06-05'"
      if $field eq 'd' && chance(0.3);
    return "CASE WHEN $subject ~ '^[-+]?[0-9]+\$' THEN ${subject}::numeric ELSE " . pick( 'NULL', 0 ) . ' END ' . operator() . q{ } . between( 0, 30 )
      if $field =~ /[in]/ && chance(0.2);
    my $type = pick( @{ $TYPES{$field} } );
    return typed_test( "CASE WHEN kind = 2 THEN NULLIF($subject, '')::$type END", $field, $type ) if chance(0.2);
    needs_kind($castable_kind);
    return typed_test( "NULLIF($subject, '')::$type", $field, $type ) if $subject =~ /string|normalize/;
    return typed_test( "${subject}::$type", $field, $type );
}

sub xpath {
    my ($path) = @_;
    return 'xpath(' . argument($path) . ", $doc)";
}

# An expression that gives one value of a field, and the kind from which it can be cast.
sub extraction {
    my ($field) = @_;
    return weighted(
        6 => sub { return ( '(' . xpath( field_path( $field, 1 ) ) . ')[' . pick( 1, 1, 1, 2 ) . ']::text', 2 ) },
        3 => sub { return ( '(' . xpath( pick(qw(string string normalize-space)) . '(' . field_path($field) . ')' ) . ')[1]::text', 1 ) },
        1 => sub { return ( "prelevel.query_first($doc, " . argument( field_path($field) ) . ')', 1 ) },
        1 => sub { return ( 'xpath_string(body, ' . argument( field_path($field) ) . ')', 1 ) },
        1 => sub { return ( 'COALESCE(' . join( ', ', map { ( extraction($field) )[0] } 1, 2 ) . ')', 2 ) },
    );
}

sub extracted_condition {
    my $field = any_field();
    my ( $subject, $kind ) = extraction($field);
    return test_of( $subject, $field, $kind );
}

sub array_condition {
    my $field = any_field();
    my $array = xpath( field_path( $field, chance(0.9) ) ) . pick( q{}, q{}, '::text[]' );
    my $text  = escaped( value_of($field) );

    # The output function of xml drops a line feed at the start.
    $text =~ s/^\n// if chance(0.7);
    my $joined = "array_to_string($array, " . literal( pick( q{,}, q{ }, q{}, 'a' ) ) . ')';
    return pick(
        ( sub { "${array}::text = " . argument( $text =~ /^$|^NULL$|[\s,{}"\\]/ ? '{"' . $text =~ s/(["\\])/\\$1/gr . '"}' : "{$text}" ) } ) x 2,
        sub { pick( "${array}::text", "lower(${array}::text)", $joined ) . pick( ' LIKE ', ' ILIKE ' ) . argument( '%' . like_pattern($text) . '%' ) },
        sub { "$joined = " . argument($text) },
        sub { "${array}::text[] " . pick(qw(<> <> =)) . q{ '{}'} },
        sub { argument($text) . q{ } . operator() . q{ } . pick(qw(ANY ANY ALL)) . " (${array}::text[])" },
        sub { "${array}::text[] " . pick(qw(&& @> <@)) . q{ } . array_of($text) },
        sub { "cardinality($array) " . operator() . q{ } . between( 0, 2 ) },
    )->();
}

sub predicate {
    my $field = any_field();
    my ( $step, $value ) = ( field_step( $field, chance(0.2) ), value_of($field) );
    my ( $whole, $piece ) = map { xpath_string($_) } $value, piece_of($value);
    my $number = pick( between( 0, 30 ), 16_777_217, 0.1, 1000, -2.5 );
    return pick(
        ( sub { "$step " . pick(qw(= = = != <)) . " $whole" } ) x 3,
        ( sub { pick(qw(starts-with contains)) . "($step, $piece)" } ) x 3,
        sub { "$step\[" . pick(qw(starts-with contains)) . '(' . pick( q{.}, 'normalize-space()' ) . ", $piece)]" },
        sub { "normalize-space($step) = " . ( $whole =~ s/\s+/ /gr =~ s/(?<=^.)[ ]|[ ](?=.$)//gr ) },
        sub { qq{translate($step, "ABET", "abet") = } . lc $whole },
        sub { "string-length($step) " . pick(qw(= < >)) . q{ } . length $value },
        ( sub { sprintf( pick( '%s', '%s', 'number(%s)', '%s * 2', 'round(%s)' ), field_step( pick(qw(i n t)) ) ) . q{ } . pick(qw(= = < >= !=)) . " $number" } ) x 3,
        sub { 'not(' . predicate() . ')' },
        ( sub { '(' . predicate() . pick( ' and ', ' or ' ) . predicate() . ')' } ) x 2,
    )->();
}

sub filtered_groups { return group_path() . '[' . predicate() . ']' }

sub path_condition {
    my $path = filtered_groups();
    return weighted(
        6 => sub { 'xpath_exists(' . argument($path) . ", $doc)" },
        1 => sub { '(' . xpath("boolean($path)") . ")[1]::text = '" . pick(qw(true true false)) . q{'} },
        1 => sub { "prelevel.query_exists($doc, " . argument($path) . ')' },
        1 => sub { 'xpath_bool(body, ' . argument( $path =~ s{^/r/}{}r ) . ')' },
        1 => sub { 'xpath_number(body, ' . argument( field_path( pick(qw(i n t)) ) ) . ') ' . operator() . q{ } . between( 0, 30 ) },
    );
}

sub words_condition {
    my $path = pick( q{/}, '//@*', '//node() | //@*', group_path(), field_path( 't', chance(0.3) ) );
    return "prelevel.has_words($doc, " . argument( join q{ }, repeat( 1, 2, \&word ) ) . ', ' . argument($path) . ')';
}

# Each source gives a FROM item named x, a condition on its rows, and a column of it.
sub xmltable_source {
    my ( @columns, @tests );
    for my $name (qw(v w)) {
        my $field = any_field();
        my $type  = chance(0.3) ? 'text' : pick( @{ $TYPES{$field} } );
        my $path  = '(' . field_step( $field, chance(0.1) ) . ')[1]';
        $path = pick( "string($path)", "normalize-space($path)", "$path = 5", "count($path)" ) if $type eq 'text' && chance(0.2);
        needs_kind( $path =~ /text|node/ ? 2 : 1 ) if $field ne 't' && $type ne 'text';
        push @columns, "$name $type PATH " . literal($path) . ( chance(0.2) ? ' DEFAULT ' . literal( value_of($field) ) : q{} );
        push @tests,   $type eq 'text' ? text_test( "x.$name", $field ) : typed_test( "x.$name", $field, $type );
    }
    my $rows = literal( chance(0.8) ? group_path() : filtered_groups() );
    return "XMLTABLE($rows PASSING ($doc) COLUMNS place FOR ORDINALITY, " . join( ', ', @columns ) . ') AS x',
      pick( ( $tests[0] ) x 4, "$tests[0] AND $tests[1]", "($tests[0] OR $tests[1])", "$tests[0] AND x.place = 2", "($tests[0] OR x.place = 2)" );
}

sub function_source {
    my $field = any_field();
    return pick(
        ( sub { return ( 'unnest(' . xpath( field_path( $field, 1 ) ) . ') WITH ORDINALITY AS x (v, place)', test_of( 'x.v::text', $field, 2 ) ) } ) x 4,
        sub { return ( "prelevel.query_text($doc, " . argument( field_path($field) ) . ') AS x (v)', test_of( 'x.v', $field, 1 ) ) },
        sub { return ( "prelevel.query($doc, " . argument( filtered_groups() ) . ') AS x (v)', 'true' ) },
        sub { return ( "prelevel.match($doc, " . argument( "//g[$field = " . xpath_string( value_of($field) ) . ']' ) . ') AS x (v)', 'true' ) },
        sub { return ( "prelevel.context_search($doc, " . argument( '(g: (t: (' . word() . ')))' ) . ') AS x (v)', 'true' ) },
        sub {
            my $graph = '{"target": "g", "nodes": {"g": "g", "w": {"word": "' . word() . '"}},'
              . ' "edges": [{"from": "g", "axis": "descendant", "to": "w"}]}';
            return ( "prelevel.context_query($doc, " . argument( $graph, 'jsonb' ) . ') AS x (v)', 'true' );
        },
    )->();
}

sub source { return chance(0.55) ? xmltable_source() : function_source() }

sub subquery_condition {
    my ( $source, $test ) = source();
    my $field = any_field();
    return pick(
        ( sub { "EXISTS (SELECT FROM $source WHERE $test)" } ) x 4,
        sub { "NOT EXISTS (SELECT FROM $source WHERE $test)" },
        sub { "EXISTS (SELECT FROM (VALUES (1), (2)) AS two LEFT JOIN $source ON $test)" },
        sub { "0 IN (SELECT count(*) FROM $source WHERE $test)" },
        sub { argument( value_of($field) ) . ' IN (SELECT unnest(' . xpath( field_path( $field, 1 ) ) . ')::text)' },
        sub { argument( value_of('t') ) . " IN (SELECT x.v::text FROM $source)" },
    )->();
}

sub condition {
    return weighted(
        10 => \&extracted_condition,
        4  => \&array_condition,
        6  => \&path_condition,
        2  => \&words_condition,
        3  => \&subquery_condition,
        3  => sub { '(' . condition() . pick( ' AND ', ' OR ' ) . condition() . ')' },
        1  => sub { '(' . condition() . pick( ' OR id = 3)', ' OR id < 9)', ' OR kind = 1)', ' AND id % 2 = 0)', ') IS NOT TRUE' ) },
        1  => sub { 'CASE WHEN id % 2 = 0 THEN ' . condition() . ' ELSE ' . pick( 'false', 'id = 3', condition() ) . ' END' },
    );
}

sub joined_query {
    my ( $source, $test ) = source();
    return pick(
        ("SELECT id, x.v FROM DOCS, $source WHERE $test") x 6,
        "SELECT id, x.v FROM DOCS LEFT JOIN $source ON $test",
        "SELECT id, x.v FROM DOCS LEFT JOIN $source ON true WHERE $test",
        "SELECT n, x.v FROM generate_series(1, 40) AS n LEFT JOIN (DOCS JOIN $source ON $test) ON id = n",
        "SELECT n, x.v FROM generate_series(1, 40) AS n FULL JOIN DOCS ON id = n, $source WHERE $test",
        map { "SELECT n FROM generate_series(1, 40) AS n WHERE $_ (SELECT FROM DOCS, $source WHERE id = n AND $test)" } 'EXISTS', 'NOT EXISTS'
    );
}

# As a view that unnests in its select list.
sub select_list_query {
    my $field = any_field();
    my $view  = 'SELECT id, kind, unnest(' . xpath( field_path( $field, 1 ) ) . ')::text AS v'
      . pick( q{}, q{}, ', unnest(' . xpath('//@k') . ')::text AS k', ', row_number() OVER (ORDER BY id)' )
      . ' FROM DOCS' . pick( (q{}) x 5, ' ORDER BY 1, 3 LIMIT 30' );
    return "SELECT * FROM ($view) AS x WHERE " . test_of( 'x.v', $field, 2 );
}

sub parameterized_query {
    my $field = any_field();
    my ($subject) = extraction($field);
    return 'SELECT id, wanted FROM unnest(' . array_of( map { value_of($field) } 1 .. 3 ) . ") AS wanted, DOCS WHERE $subject = wanted AND "
      . pick( text_test( $subject, $field ), condition() );
}

# Takes the names of the collations to use. Returns the query, and its parameters as literals.
sub random_value_query {
    @collations  = @_;
    @parameters  = ();
    $doc         = pick( ('doc') x 5, ('body::xml') x 2, 'CASE WHEN kind > 0 THEN body::xml END' );
    $lowest_kind = $doc eq 'body::xml' || chance(0.5) ? 1 : 0;
    my $query = weighted(
        14 => sub { 'SELECT id FROM DOCS WHERE ' . condition() },
        5  => \&joined_query,
        2  => \&select_list_query,
        1  => \&parameterized_query,
    );
    my $table = $lowest_kind > 0 ? "(SELECT * FROM docs WHERE kind >= $lowest_kind) AS docs" : 'docs';
    return { sql => $query =~ s/\bDOCS\b/$table/r, parameters => [@parameters] };
}

1;
