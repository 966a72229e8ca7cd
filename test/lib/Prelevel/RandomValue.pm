# Records whose fields hold awkward values, and paths to those fields.
#
#   <r><g k="a" i="5"><t>text</t><i>+5</i>...</g><h><g k="b">...</g></h></r>
#
# A field's name says which type can read it. A record's kind says how far that can be trusted:
#
#   2  each value is valid for its type
#   1  the same, but it may be written as CDATA or in pieces
#   0  any field may hold anything, and the text may be no document
package Prelevel::RandomValue;

use strict;
use warnings;
use utf8;

use Exporter         qw(import);
use Prelevel::Random qw(chance between pick weighted repeat);

our @EXPORT_OK = qw(new_values value_of any_field random_record escaped xpath_string
  group_path field_step field_path qualified_paths);

my @WORDS = ( qw(alpha Alpha beta BETA gamma cats running the Straße été ÉTÉ İ ΟΔΟΣ 東京 x1 NULL), 'a b' );
my @ODD   = (
    q{}, q{ }, q{-}, '-e1', '+5', '1e3', '1e', 'NaN', 'Infinity', '5', '5.0', '-0', 'true', 'a&b', '&amp;',
    '<b>', 'a>b', 'a,b', '{a}', 'a"b', q{a'b}, 'a\\b', '50%', 'a_b', "a\rb", "a\tb", '2024-02-30'
);

sub padded {
    my ($text) = @_;
    return chance(0.8) ? $text : pick( " $text", "$text ", "\n$text", "\n  $text\n", q{ } x 95 . $text );
}

# Keys hold 96 bytes whole, and 12 of a longer value.
sub long_text {
    my $start = pick( 'twelve bytes', 'eleven byteé', '000000000000' );
    return $start . pick(qw(0 x)) x between( 80, 85 ) . pick(qw(1 2 é));
}

sub some_text {
    return weighted(
        4 => sub { join pick( q{ }, q{ }, q{-}, q{  } ), repeat( 1, 3, sub { pick(@WORDS) } ) },
        3 => sub { pick(@ODD) },
        1 => \&long_text,
    );
}

# Each is valid under every DateStyle, though not as the same day.
sub some_date {
    my ( $month, $day ) = ( between( 1, 12 ), between( 1, 12 ) );
    return pick( ( sprintf '2024-%02d-%02d', $month, $day ) x 3,
        "$month/$day/2024", sprintf( '2024%02d%02d', $month, $day ), "March $day, 2024" );
}

my %MAKERS = (
    t => \&some_text,
    i => sub { pick( q{}, q{}, q{}, qw(- + 00) ) . pick( between( 0, 30 ), 16_777_215 + between( 0, 4 ) ) },
    n => sub {
        pick( between( 0, 30 ) . pick( q{}, qw(. .0 .5 .49999999999 .005 e1 E-1) ),
            pick(qw(NaN Infinity -Infinity +5 1e3 .5 -0 -2.5 0.1 1e-30 1e30)), '0' x 95 . between( 1, 30 ) );
    },
    d => \&some_date,
    s => sub { some_date() . pick( ' 00:30', ' 23:30:00', ' 12:00Z', ' 23:00-08', ' 01:00 Asia/Tokyo' ) },
    b => sub { pick(qw(true false t f 1 0 yes NO on)) },
    u => sub { pick( 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1', 'A0EEBC999C0B4EF8BB6D6BB9BD380A1' ) . between( 0, 9 ) },
);
my @FIELDS = sort keys %MAKERS;
my @KEYS   = qw(a b c);

# Records and conditions draw from the same few values, so that conditions find something.
my %values;

sub new_values {
    for my $field (@FIELDS) {
        my @made = map { $MAKERS{$field}->() } 1 .. 25;
        $values{$field} = [ $field eq 'u' ? @made : map { padded($_) } @made ];
    }
    return;
}

sub value_of {
    my ($field) = @_;
    return pick( @{ $values{$field} } );
}

sub any_field { return pick( ('t') x 6, @FIELDS ) }

# As xpath() writes a text.
sub escaped {
    my ($text) = @_;
    return $text =~ s/&/&amp;/gr =~ s/</&lt;/gr =~ s/>/&gt;/gr =~ s/\r/&#x0d;/gr;
}

sub xpath_string {
    my ($text) = @_;
    return $text !~ /"/ ? qq{"$text"} : q{'} . ( $text =~ tr/'//dr ) . q{'};
}

sub content {
    my ( $value, $kind ) = @_;
    return escaped($value) if $kind == 2 || chance(0.7);
    my $cut = between( 0, length $value );
    my ( $head, $tail ) = map { escaped($_) } substr( $value, 0, $cut ), substr $value, $cut;
    return pick( ("<![CDATA[$value]]>") x 3, "$head<!--c-->$tail", "$head<e>$tail</e>", "<e/>$head$tail", "$head<![CDATA[]]>$tail" );
}

sub group {
    my ($kind) = @_;
    my ( $attributes, $children ) = ( ' k="' . pick(@KEYS) . q{"}, q{} );
    for my $field (@FIELDS) {
        my $value = sub { value_of( $kind == 0 ? any_field() : $field ) };
        $attributes .= qq{ $field="} . ( escaped( $value->() ) =~ s/(["\n\t])/'&#' . ord($1) . ';'/ger ) . q{"}
          if chance(0.4);
        $children .= "<$field>" . content( $value->(), $kind ) . "</$field>" if chance(0.7);
    }
    $children .= '<key>' . pick(@KEYS) . '</key>' if chance(0.5);
    return "<g$attributes>$children</g>";
}

# Returns the kind and the text. A large record is stored in several parts.
sub random_record {
    my ($is_large) = @_;
    my $kind = pick( 0, 1, 1, (2) x 7 );
    return ( 0, pick( '<r>a & b</r>', '<r><g>', q{}, 'text', '<r/><r/>', '<r><g><p:t>alpha</p:t></g></r>' ) )
      if $kind == 0 && chance(0.3);
    my @groups = repeat( 0, 2, sub { chance(0.8) ? group($kind) : '<h>' . group($kind) . '</h>' } );
    splice @groups, rand( @groups + 1 ), 0, join q{}, map { qq{<f n="$_">filler $_</f>} } 1 .. 3000 if $is_large;
    return ( $kind, '<r>' . join( q{}, @groups, group($kind) ) . '</r>' );
}

sub qualifier { return pick( '@k', '@k', 'key' ) . ' = "' . pick(@KEYS) . q{"} }

sub group_path {
    my $path = pick( ('/r/g') x 4, ('//g') x 3, qw(/r/h/g /*/g /r//g /r/* //h/* r/g /r/*/g /r/descendant-or-self::g),
        '//*[local-name() = "g"]', '/r/*[self::g or self::h]', '//key/parent::*', '//t/parent::g', '/r/g/following-sibling::g' );
    return $path . pick( (q{}) x 5, ( '[' . qualifier() . ']' ) x 3, '[1]', '[last()]' );
}

# From a group to a field. With `as_text`, to the text of an element.
sub field_step {
    my ( $field, $as_text ) = @_;
    return pick( "\@$field", "\@$field", qq{\@*[name() = "$field"]}, "t/../\@$field" ) if chance(0.3);
    my $step = pick( ($field) x 8, ".//$field", qq{*[local-name() = "$field" or local-name() = "z"]},
        "key/preceding-sibling::$field", "\@k/../$field", "../g[1]/$field", "self::g/$field" );
    return $step . ( $as_text ? pick( ('/text()') x 8, '//text()', '/node()' ) : q{} );
}

sub field_path {
    my ( $field, $as_text ) = @_;
    my $path = group_path() . q{/} . field_step( $field, $as_text );
    return chance(0.93) ? $path : pick( "($path)[1]", "$path | /r/h/g/\@$field" );
}

# For index_paths. They are close to the paths above, which imply some of them and not others.
sub qualified_paths {
    my $one = sub {
        my $field = any_field();
        my $group = pick(qw(/r/g //g //g /r/* /r//g //h/g //*));
        my $test  = pick( ( qualifier() ) x 5, './/key = "a"', 't = ' . xpath_string( value_of('t') ) );
        return pick( ("$group\[$test]/") x 4, "$group/", "$group\[$test][" . qualifier() . ']/', "/r[g/\@k = \"a\"]//" )
          . pick( $field, $field, "\@$field", q{*}, q{@*} );
    };
    return repeat( 6, 16, $one );
}

1;
