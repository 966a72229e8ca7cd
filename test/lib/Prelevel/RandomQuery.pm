# Random queries on the tables of planner_tables.sql, and a psql script that runs each with and
# without prelevel. They vary what the planner has to decide, and keep the paths plain.
package Prelevel::RandomQuery;

use strict;
use warnings;

use Exporter         qw(import);
use Prelevel::Random qw(chance pick);

our @EXPORT_OK = qw(random_query script_for read_outcomes);

# The size of the tables, and the values of the query's parameters so far.
my ( $rows, @parameters );

sub number { return 1 + int rand shift }

# The same text, in one of the forms that the planner can or cannot see through.
sub text_value {
    my ($text) = @_;
    my $literal = "'$text'";
    return $literal if chance(0.6);
    return pick(
        sub { push @parameters, $literal; '$' . @parameters },
        sub { "(SELECT ${literal}::text)" },
        sub { "(SELECT $literal || repeat('', kind) FROM kinds WHERE kind = 1)" },
        sub { "(${literal}::text || (SELECT ''::text))" },
    )->();
}

# A field, and a value that few, some or most documents have in it.
sub field {
    return @{
        pick(
            ( [ no => 'K' . number($rows) ] ) x 3,
            [ c      => 'c' . number(50) ],
            [ status => pick(qw(held open done)) ],
            [ q      => number(99) ],
            [ no     => 'absent' ]
        )
    };
}

sub document {
    my ($from) = @_;
    return "$from->{alias}.doc" . ( $from->{table} =~ /texts/xms ? '::xml' : q{} );
}

sub text_of {
    my ( $from, $name ) = @_;
    return "(xpath('/o/$name/text()', " . document($from) . '))[1]::text';
}

sub path {
    my ( $name, $value ) = field();
    return pick( (qq{/o[$name = "$value"]}) x 4,
        '//rare', '/o/rare', '/o[q < ' . number(100) . ']',
        qq{/o[contains($name, "1")]}, qq{/o[$name = "$value"][q > 20]}, '/o',
        qq{/o[starts-with($name, "$value")]}, qq{/o[normalize-space($name) = "$value"]}, qq{/o[$name != "$value"]},
        qq{//*[local-name() = "$name" or local-name() = "e"][. = "$value"]} );
}

sub day { return sprintf q{'%d-%02d-%02d'}, 2019 + number(3), number(12), number(28) }

# Takes a function from a field's name to its text. Some are seeks, and some try each distinct value.
sub value_condition {
    my ($text_of) = @_;
    my ( $name, $value ) = field();
    my ( $text, $no, $q, $day ) = map { $text_of->($_) } $name, qw(no q day);
    my $low = number(100);
    return pick(
        sub { "$text = " . text_value($value) },
        sub { "$text " . pick( 'LIKE', 'ILIKE', 'NOT LIKE' ) . q{ } . text_value( pick( "$value%", "%$value%", q{%} ) ) },
        sub { "$text ~ " . text_value( pick( "^$value\$", '[0-9]' ) ) },
        sub { "lower($text) = " . text_value( lc $value ) },
        sub { "$no BETWEEN 'K$low' AND 'K${low}5'" },
        sub { "${q}::" . pick(qw(int numeric float8)) . q{ } . pick(qw(= < > <>)) . " $low" },
        sub { "substr($no, 2)::int BETWEEN $low AND " . ( $low + pick( 1, 50, $rows ) ) },
        sub { pick( "${day}::date", "to_date($day, 'YYYY-MM-DD')" ) . q{ } . pick(qw(= = < >)) . q{ } . day() },
        sub { "CASE WHEN $text ~ '^[0-9]+\$' THEN ${text}::int END > $low" },
        sub { "COALESCE($text, 'none') = " . text_value($value) },
        sub { "to_tsvector('simple', $text) @@ plainto_tsquery('simple', " . text_value($value) . ')' },
    )->();
}

sub word { return pick( 'w' . number($rows), 'w' . number(49), 'order', 'held', 'absent' ) }

# A FROM item that makes rows of the document, and a condition on those.
sub source {
    my ($from) = @_;
    my ( $doc, $name, $value ) = ( document($from), field() );
    return pick(
        (
            sub {
                return ( "XMLTABLE('" . pick( '/o', '/o', path() ) . "' PASSING ($doc) COLUMNS no text, c text, q text, day text, status text"
                  . pick( q{}, q{ DEFAULT 'held'} ) . ') AS x', value_condition( sub { "x.$_[0]" } ) );
            }
        ) x 4,
        ( sub { return ( "unnest(xpath('//$name/text()', $doc)) AS x", 'x::text ' . pick( q{=}, 'ILIKE' ) . q{ } . text_value($value) ) } ) x 2,
        sub { return ( "prelevel.query($doc, " . text_value( path() ) . ') AS x',                         'true' ) },
        sub { return ( "prelevel.match($doc, " . text_value(qq{//o[$name = "$value"]}) . ') AS x',        'true' ) },
        sub { return ( "prelevel.context_search($doc, " . text_value( '(note: (' . word() . '))' ) . ') AS x', 'true' ) },
    )->();
}

sub xml_condition {
    my ($from) = @_;
    my ( $doc, $name, $value ) = ( document($from), field() );
    my $text = text_of( $from, $name );
    my $list = join q{, }, map { "'K" . number($rows) . q{'} } 1 .. pick( 2, 5, 40, 400 );
    return pick(
        ( sub { 'xpath_exists(' . text_value( path() ) . ", $doc)" } ) x 5,
        ( sub { "$text = " . text_value($value) } ) x 4,
        sub { q{XMLEXISTS('} . path() . "' PASSING ($doc))" },
        sub { text_of( $from, 'no' ) . " IN ($list)" },
        sub { "$text = ANY (ARRAY(SELECT 'K' || n FROM generate_series(1, " . number($rows) . ', 7) AS n))' },
        sub { "$text LIKE '$value%'" },
        ( sub { value_condition( sub { text_of( $from, @_ ) } ) } ) x 5,
        sub { value_condition( sub { "(xpath('string(/o/$_[0])', $doc))[1]::text" } ) },
        sub { "xpath('/o/$name/text()', $doc)::text" . pick( " = '{$value}'", " ILIKE '%$value%'", q{[] <> '{}'} ) },
        sub { "prelevel.has_words($doc, " . text_value( word() ) . pick( q{}, q{, '/o/note'} ) . ')' },
        ( sub { pick( q{}, q{}, 'NOT ' ) . 'EXISTS (SELECT FROM ' . join( ' WHERE ', source($from) ) . ')' } ) x 2,
        sub { q{NOT xpath_exists('} . path() . "', $doc)" },
        sub { '(' . xml_condition($from) . ' OR ' . xml_condition($from) . ')' },
    )->();
}

sub plain_condition {
    my ($from) = @_;
    my ( $alias, $id ) = ( $from->{alias}, number($rows) );
    return pick(
        "$alias.kind = " . number(9),
        "$alias.kind < " . number(15),
        "$alias.id = $id",
        "$alias.id = (SELECT $id)",
        "$alias.id BETWEEN $id AND " . ( $id + number( $rows / 10 ) ),
        "$alias.id > (SELECT $id)",
        "$alias.id % 3 = 0",
    );
}

sub conditions {
    my ($from) = @_;
    my @conditions = xml_condition($from);
    push @conditions, xml_condition($from) if chance(0.2);
    splice @conditions, rand( @conditions + 1 ), 0, plain_condition($from) if chance(0.4);
    return join ' AND ', @conditions;
}

sub table {
    my ($alias) = @_;
    return { table => pick(qw(orders indexed texts fragments hashed ranged gin_orders gin_texts)), alias => $alias };
}

sub few_wanted { return pick( 'true', 'w.id < ' . number(10), 'w.id = ' . number(40) ) }

# Each gives a query whose set of rows does not depend on the plan.
my @SHAPES = (
    ( sub { my ( $t, $from ) = @_; "SELECT t.id FROM $from WHERE " . conditions($t) } ) x 3,

    # The subquery fails if any row needs it. In a join, that would depend on the order of the tables.
    sub {
        my ( $t, $from ) = @_;
        "SELECT t.id FROM $from WHERE t.kind = " . pick( 55, 55, 1 ) . ' AND ' . text_of( $t, pick(qw(no c status)) )
          . ' = (SELECT name FROM kinds) AND ' . pick( 'true', xml_condition($t) );
    },
    sub { my ( $t, $from ) = @_; "SELECT 1 FROM $from WHERE " . conditions($t) . ' LIMIT ' . number(20) },
    sub {
        my ( $t, $from ) = @_;
        "SELECT t.id FROM $from WHERE " . conditions($t) . ' ORDER BY t.id ' . pick( q{}, 'DESC' ) . ' LIMIT ' . number(20);
    },
    sub { my ( $t, $from ) = @_; 'SELECT ' . pick(qw(min max sum)) . "(t.id) FROM $from WHERE " . conditions($t) },
    sub {
        my ( $t, $from ) = @_;
        'SELECT row_number() OVER (ORDER BY t.id), ' . text_of( $t, 'c' ) . " FROM $from WHERE " . plain_condition($t);
    },
    sub {
        my ( $t, $from ) = @_;
        "SELECT t.id, x.* FROM $from, XMLTABLE('/o' PASSING (" . document($t) . ') COLUMNS no text, q int) AS x WHERE '
          . conditions($t) . ' ORDER BY t.id';
    },
    (
        sub {
            my ( $t, $from ) = @_;
            "SELECT t.id FROM $from " . pick( q{}, q{}, q{}, 'LEFT' ) . ' JOIN ' . join( ' ON ', source($t) )
              . ' WHERE ' . pick( 'true', 'true', plain_condition($t) ) . pick( q{}, q{}, ' ORDER BY t.id LIMIT ' . number(20) );
        }
    ) x 3,
    sub {
        my ( $t, $from ) = @_;
        my ( $name, $value ) = field();
        "SELECT * FROM (SELECT t.id, unnest(xpath('//$name/text()', " . document($t) . "))::text AS v FROM $from) AS s WHERE v "
          . pick( q{=}, 'LIKE', q{>} ) . q{ } . text_value($value);
    },
    sub {
        my ( $t, $from ) = @_;
        "SELECT t.id FROM $from JOIN kinds AS k USING (kind) WHERE k.name = 'kind" . number(9) . q{' AND } . conditions($t);
    },
    sub {
        my ( $t, $from ) = @_;
        "SELECT k.name, sum(amount) FROM $from " . pick( q{}, 'LEFT' ) . ' JOIN lines USING (id) JOIN kinds AS k USING (kind) WHERE '
          . conditions($t) . ' GROUP BY 1';
    },
    (
        sub {
            my ( $t, $from ) = @_;
            my $name = pick(qw(no no c status));
            'SELECT w.id, count(t.id) FROM wanted AS w ' . pick( q{}, q{}, 'LEFT' ) . " JOIN $from ON "
              . text_of( $t, $name ) . " = w.$name AND " . pick( 'true', 'true', plain_condition($t), xml_condition($t) )
              . ' WHERE ' . few_wanted() . ' GROUP BY 1';
        }
    ) x 2,
    sub {
        my ( $t, $from ) = @_;
        my $name = pick(qw(no c status));
        'SELECT w.id FROM wanted AS w WHERE ' . few_wanted() . ' AND ' . pick( q{}, 'NOT' )
          . " EXISTS (SELECT FROM $from WHERE " . text_of( $t, $name ) . " = w.$name)";
    },
    sub {
        my ( $t, $from ) = @_;
        "SELECT r.id FROM rules AS r, LATERAL (SELECT FROM $from WHERE xpath_exists(r.path, " . document($t) . ') AND '
          . pick( 'true', plain_condition($t) ) . ' LIMIT ' . number(10) . ') AS found';
    },
    sub {
        my ( $t, $from ) = @_;
        "SELECT t.id FROM $from JOIN notes AS n ON n.id = t.id AND n.code = " . text_of( $t, 'no' );
    },
    sub {
        my ( $t, $from ) = @_;
        my $u = table('u');
        "SELECT t.id, u.id FROM $from JOIN $u->{table} AS u ON "
          . pick( 't.id = u.id', text_of( $t, 'no' ) . ' = ' . text_of( $u, 'no' ) ) . ' WHERE ' . conditions($t);
    },
    sub {
        my ( $t, $from ) = @_;
        my $u = table('u');
        "SELECT t.id FROM $from WHERE " . plain_condition($t) . ' AND t.id ' . pick( q{}, 'NOT' )
          . " IN (SELECT u.id FROM $u->{table} AS u WHERE " . conditions($u) . ')';
    },
);

# The last makes the stores newer than the snapshot, so that every search is refused.
my @CIRCUMSTANCES = (
    'SET LOCAL work_mem = 64',
    'SET LOCAL enable_partitionwise_join = on',
    'SET LOCAL plan_cache_mode = force_generic_plan',
    'SET LOCAL plan_cache_mode = force_generic_plan',
    'SET LOCAL random_page_cost = 1.1',
    'SET TRANSACTION ISOLATION LEVEL SERIALIZABLE',
    'SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; ALTER TABLE TABLE_NAME ENABLE TRIGGER ALL',
);

sub random_query {
    ($rows) = @_;
    @parameters = ();
    my $t     = table('t');
    my $query = pick(@SHAPES)->( $t, "$t->{table} AS t" );
    return {
        sql        => "SELECT count(*), md5(string_agg(q::text, ',' ORDER BY q::text)) FROM ($query) AS q",
        parameters => [@parameters],
        before     => chance(0.3) ? pick(@CIRCUMSTANCES) =~ s/TABLE_NAME/$t->{table}/r : q{},
    };
}

# Runs the query so many times with prelevel off and then on. Each run prints what read_outcomes() reads.
sub script_for {
    my ( $query, $runs ) = @_;
    my @values    = @{ $query->{parameters} };
    my $types     = @values ? '(' . join( q{, }, ('text') x @values ) . ')' : q{};
    my $arguments = @values ? '(' . join( q{, }, @values ) . ')'            : q{};
    my $run       = <<"END";
PREPARE q$types AS $query->{sql};
BEGIN; $query->{before};
\\timing on
EXECUTE q$arguments;
\\timing off
\\echo \@state :SQLSTATE
ROLLBACK; DEALLOCATE ALL;
END
    return join q{}, map { "SET prelevel.enable = $_;\n" . $run x $runs . "\\echo \@end\n" } qw(off on);
}

# From psql's unaligned output: for each setting of each query, its answer, SQLSTATE and best time.
sub read_outcomes {
    my ($output) = @_;
    my @outcomes;
    for my $runs ( split /^\@end\n?/xms, $output ) {
        my ($best)   = sort { $a <=> $b } $runs =~ /^Time:[ ]([\d.]+)/gxms;
        my ($state)  = $runs =~ /^\@state[ ](\w+)/xms;
        my ($answer) = $runs =~ /^(\d+[|]\w*)$/xms;
        push @outcomes, { milliseconds => $best, state => $state, answer => $answer };
    }
    return @outcomes;
}

1;
