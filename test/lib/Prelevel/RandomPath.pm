# Random XPath 1.0 expressions over the names and values of Prelevel::RandomDocument. The functions
# below return lists of tokens, so that white space and damage can go between any two.
package Prelevel::RandomPath;

use strict;
use warnings;
use utf8;
use Exporter         qw(import);
use Prelevel::Random qw(chance between pick weighted repeat numeral);

our @EXPORT_OK = qw(random_path path_namespaces);

my @NEAR_AXES = qw(child child self parent attribute ancestor ancestor-or-self descendant
  descendant-or-self following-sibling preceding-sibling);
my @COMPARISONS = qw(= = = != < <= > >=);
my @STRINGS =
  ( qw(1 2 3 a b ab 1 2 a), q{}, q{ }, 'a b', ' 1 ', qw(é 𝄞 1.0 -0 1e0 NaN < & p:a urn:1 true) );
my @NUMBERS = (
    qw(0 0.5 1.5 2.5 .5 1. 01 10 100 0.1 0.49999999999999994 1e0 1E2 2e-1 1e 1e308 1e-7 0.000001),
    qw(1000000000 2147483647 2147483648 4294967297 9007199254740993 123456789012345678901234 1.23456789012345678),
);
my @DEBRIS = (
    qw{/ // . .. * @ [ ] ( ) | :: : - + = ! < ' " $v a 1 e and or div mod z:a text() f() é × ·},
    q{,}, q{ }
);

# Set while making a path that libxml2 can evaluate on a large document in about linear time.
my $linear;

my @far_axes;

# How many predicates enclose the expression being made. Outside them position() is an error.
my $predicates = 0;

sub path_namespaces { return '{{p,urn:1},{q,urn:2},{r,urn:1}}' }

sub call {
    my ( $name, @arguments ) = @_;
    my @tokens = map { ( q{,}, @{$_} ) } @arguments;
    shift @tokens;
    return ( $name, '(', @tokens, ')' );
}

sub quoted {
    my ($text) = @_;
    return chance(0.5) ? "'$text'" : qq{"$text"};
}

sub element_name {
    return pick(qw(p:a p:b q:a r:b p:* q:* é d)) if chance(0.12);
    return pick(qw(a a a b b c * * *));
}

sub attribute_name {
    return pick(qw(p:x q:x p:* id xml:id xml:lang xml:* a é xmlns)) if chance(0.15);
    return pick(qw(x x y * *));
}

sub type_test {
    return call( 'processing-instruction', [ quoted( pick(qw(t a)) ) ] ) if chance(0.05);
    return call( pick(qw(node node node node text text text comment processing-instruction)) );
}

sub node_test {
    my ($axis) = @_;
    return type_test()             if chance(0.3);
    return attribute_name()        if $axis eq 'attribute';
    return pick(qw(* * * p q xml)) if $axis eq 'namespace';
    return element_name();
}

sub position_test {
    return weighted(
        6 => sub { pick( 1, 1, 1, 2, 2, 3 ) },
        3 => sub { call('last') },
        1 => sub { ( call('last'), q{-}, 1 ) },
        3 => sub {
            ( call('position'), pick(@COMPARISONS), chance(0.7) ? between( 1, 3 ) : call('last') )
        },
        1 => sub { ( between( 1, 3 ),  pick(@COMPARISONS), call('position') ) },
        1 => sub { ( call('position'), 'mod', 2, q{=}, between( 0, 1 ) ) },
        1 => sub { pick( 0, '1.0', '1.5', '0.5', '4294967297', $linear ? ( 200, 700 ) : 5 ) },
    );
}

sub predicate {
    my ($depth) = @_;
    $predicates++;
    my @test = weighted(
        6 => \&position_test,
        4 => sub { node_set( $depth - 1 ) },
        4 =>
          sub { ( node_set(0), q{=}, chance(0.7) ? quoted( pick(@STRINGS) ) : between( 1, 3 ) ) },
        6 => sub { boolean( $depth - 1 ) },
        1 => sub { any_value( $depth - 1 ) },
    );
    $predicates--;
    return ( '[', @test, ']' );
}

sub some_predicates {
    my ($depth) = @_;
    return if $depth <= 0 || chance(0.65);
    return repeat( 1, pick( 1, 1, 1, 3 ), sub { predicate($depth) } );
}

sub axis_step {
    my ($axis) = @_;
    return ( $axis, q{::}, node_test($axis) );
}

sub far_step {
    my $axis = pick(@far_axes);
    return $linear
      ? ( $axis, q{::}, pick(qw(a b *)), '[', between( 1, 3 ), ']' )
      : axis_step($axis);
}

sub step {
    my ( $depth, $is_last ) = @_;
    return pick(qw(. .. ..)) if chance(0.08);
    my $may_be_wide = !( $linear && $predicates );
    my @step        = weighted(
        30 => sub { $is_last ? node_test('child') : element_name() },
        $is_last     ? 10 : 1  => sub { ( q{@}, node_test('attribute') ) },
        $may_be_wide ? 20 : 0  => sub { axis_step( pick(@NEAR_AXES) ) },
        $may_be_wide ? 0  : 10 => sub { axis_step( pick(qw(self parent ancestor attribute)) ) },
        $may_be_wide ? 5  : 0  => \&far_step,
        $linear      ? 0  : 1  => sub { axis_step('namespace') },
    );
    return ( @step, some_predicates($depth) );
}

sub separator { return chance( $linear && $predicates ? 0 : 0.2 ) ? q{//} : q{/} }

sub steps {
    my ($depth) = @_;
    my @before = repeat(
        0,
        $predicates ? pick( 0, 0, 1, 2 ) : pick( 1, 1, 2, 3 ),
        sub { ( step($depth), separator() ) }
    );
    return ( @before, step( $depth, 1 ) );
}

sub location_path {
    my ($depth) = @_;
    return steps($depth) if $predicates && ( $linear || chance(0.8) );
    return weighted(
        12  => sub { ( q{//},             steps($depth) ) },
        5   => sub { ( q{//},             step($depth), q{/},        steps($depth) ) },
        3   => sub { ( q{/},              q{*},         separator(), steps($depth) ) },
        2   => sub { ( q{.},              q{//},        steps($depth) ) },
        2   => sub { ( pick( q{/}, q{} ), steps($depth) ) },
        0.3 => sub { ( '(',               q{/}, ')' ) },
    );
}

# Under [1] or [last()], libxml2 cuts one branch's axis short at the other branch's best node.
sub shortcut_union {
    return ( location_path( between( 0, 1 ) ), q{|}, location_path( between( 0, 1 ) ) );
}

sub filter {
    my ($depth) = @_;
    my @filter = weighted(
        4 => sub { ( '(', shortcut_union(), ')', '[', chance(0.5) ? 1 : call('last'), ']' ) },
        6 => sub { ( '(', node_set( $depth - 1 ), ')', '[', chance(0.5) ? 1 : call('last'), ']' ) },
        6 => sub {
            ( '(', node_set( $depth - 1 ), ')', repeat( 0, 2, sub { predicate($depth) } ) )
        },
        1 => sub { call( 'id', [ quoted( pick( 'i1', 'i2', 'i3 i1', ' i2  i4 i2', 'i9' ) ) ] ) },
        1 => sub { call( 'id', [ node_set( $depth - 1 ) ] ) },
    );
    return ( @filter, chance(0.4) ? ( separator(), steps( $depth - 1 ) ) : () );
}

sub node_set {
    my ($depth) = @_;
    return location_path($depth) if $depth <= 0;
    return weighted(
        14 => sub { location_path($depth) },
        3  => sub { filter($depth) },
        2  => sub {
            ( node_set( $depth - 1 ), repeat( 1, 2, sub { ( q{|}, node_set( $depth - 1 ) ) } ) )
        },
    );
}

# One node of a large document, and then anything that is linear from a single node.
sub from_one_node {
    my @start = ( '(', q{//}, pick( 'a', 'd', q{*}, 'node()', '@x', 'text()' ), ')' );
    my $place = pick( 1, 2, between( 1, 300 ), between( 1, 1500 ), 'last()' );
    return ( @start, '[', $place, ']', q{/}, axis_step( pick( @NEAR_AXES, (@far_axes) x 3 ) ),
        some_predicates(1) );
}

# Mostly of the type wanted, and otherwise converted.
sub argument {
    my ( $make, $depth ) = @_;
    return [
        weighted(
            5 => sub { $make->( $depth - 1 ) },
            4 => sub { node_set( $depth - 1 ) },
            1 => sub { any_value( $depth - 1 ) }
        )
    ];
}

sub optional {
    my ($argument) = @_;
    return chance( $predicates ? 0.5 : 0.05 ) ? () : $argument;
}

# Without parentheses the operand may bind otherwise than it was made, which tests precedence.
sub operand {
    my ( $make, $depth ) = @_;
    my @tokens = @{ argument( $make, $depth ) };
    return chance(0.3) ? ( '(', @tokens, ')' ) : @tokens;
}

sub number {
    my ($depth) = @_;
    return chance(0.7) ? between( 0, 4 ) : pick( pick(@NUMBERS), numeral() ) if $depth < 0;
    return weighted(
        3 => sub { number(-1) },
        1 => sub { ( '(', pick( 0, 1, '-1', '-0' ), 'div', 0, ')' ) },
        5 => sub { call( pick(qw(count count sum)), [ node_set( $depth - 1 ) ] ) },
        5 => sub {
            ( operand( \&number, $depth ), pick(qw(+ - * div mod)), operand( \&number, $depth ) )
        },
        1 => sub { ( (q{-}) x between( 1, 3 ), operand( \&number, $depth ) ) },
        2 => sub { call( pick(qw(floor ceiling round)), argument( \&number, $depth ) ) },
        3 =>
          sub { call( pick(qw(number string-length)), optional( argument( \&string, $depth ) ) ) },
        $predicates ? 3 : 0.1 => sub { call( pick(qw(position last)) ) },
    );
}

sub string {
    my ($depth) = @_;
    return quoted( pick(@STRINGS) ) if $depth < 0;
    my $string = sub { argument( \&string, $depth ) };
    return weighted(
        3 => sub { string(-1) },
        3 => sub { call( pick(qw(string normalize-space)), optional( $string->() ) ) },
        2 => sub { call( 'string',                         [ number( $depth - 1 ) ] ) },
        4 => sub {
            call( pick(qw(name local-name namespace-uri)), optional( [ node_set( $depth - 1 ) ] ) );
        },
        1 => sub { call( 'concat', repeat( 2, 3, $string ) ) },
        2 =>
          sub { call( pick(qw(substring-before substring-after)), $string->(), [ string(-1) ] ) },
        2 => sub {
            call( 'substring', $string->(), repeat( 1, 2, sub { [ number( pick( -1, 0 ) ) ] } ) );
        },
        1 => sub {
            call(
                'translate', $string->(),
                [ string( $linear ? -1 : $depth - 1 ) ],
                [ string(-1) ]
            );
        },
    );
}

sub comparison {
    my ($depth) = @_;
    my @sides = map { pick( \&number, \&string, \&number, \&string, \&boolean ) } 1 .. 2;

    # libxml2 compares two node sets pair by pair.
    my $second_depth = $linear && !$predicates ? 0           : $depth;
    my @other = $second_depth ? operand( $sides[1], $depth ) : pick( \&number, \&string )->(-1);
    return ( operand( $sides[0], $depth ), pick(@COMPARISONS), @other );
}

sub boolean {
    my ($depth) = @_;
    return call( pick(qw(true false)) ) if $depth < 0;
    return weighted(
        10 => sub { comparison($depth) },
        4  =>
          sub { ( operand( \&boolean, $depth ), pick(qw(and or)), operand( \&boolean, $depth ) ) },
        4 => sub { call( pick(qw(not not boolean)), argument( \&boolean, $depth ) ) },
        3 => sub {
            call(
                pick(qw(contains starts-with)),
                argument( \&string, $depth ),
                [ string( pick( -1, -1, 0 ) ) ]
            );
        },
        1 => sub { call( 'lang', [ quoted( pick( qw(en en EN en-gb de e), q{} ) ) ] ) },
    );
}

sub any_value {
    my ($depth) = @_;
    return pick( \&number, \&string, \&boolean, \&node_set )->($depth);
}

# libxml2 gives a path with no bracket, parenthesis or @ to a separate streaming matcher.
sub streamable {
    my $name = sub { chance(0.04) ? q{.} : pick(qw(a a b b c * * * é)) };
    my $path = sub {
        return ( pick( q{}, qw(/ // // // ./ .//) ),
            $name->(), repeat( 0, 3, sub { ( pick(qw(/ / //)), $name->() ) } ) );
    };
    return ( $path->(), repeat( 0, pick( 0, 0, 2 ), sub { ( q{|}, $path->() ) } ) );
}

sub damaged {
    my @tokens = @_;
    my $place  = int rand @tokens;
    weighted(
        2 => sub { splice @tokens, $place, 1 },
        2 => sub { splice @tokens, $place, 1, pick(@DEBRIS) },
        2 => sub { splice @tokens, $place, 0, pick(@DEBRIS) },
        1 => sub { splice @tokens, $place, 0, $tokens[$place] },
        1 => sub { splice @tokens, $place + 1 },
        1 => sub { push @tokens,   pick(@DEBRIS) },
    );
    return @tokens;
}

# Operator names need spaces around them, though libxml2 also takes some without.
sub spelled {
    my @tokens = @_;
    my $odd    = chance(0.12);
    my $text   = q{};
    for my $token ( @tokens, q{} ) {
        $text .= pick( q{ }, q{ }, q{  }, "\t", "\n", "\r" ) if $odd && chance(0.3);
        my $spaced = $token =~ /^(?:and|or|div|mod|-)$/ && !( $odd && chance(0.3) );
        $text .= $spaced ? " $token " : $token;
    }
    return $text;
}

sub expression {
    my $depth = $linear ? pick( 1, 2 ) : pick( 1, 2, 2, 3 );
    return weighted(
        12                => sub { node_set($depth) },
        2                 => \&streamable,
        6                 => sub { pick( \&number, \&string, \&boolean )->($depth) },
        $linear ? 5 : 0.5 => \&from_one_node,
    );
}

# The options describe the documents: large, and entities. libxml2's following axis goes from an
# entity reference back into the DTD, and then circles for ever where it cannot be cancelled.
sub random_path {
    my (%options) = @_;
    $linear   = $options{large};
    @far_axes = ( 'preceding', $options{entities} ? () : 'following' );
    return spelled( !$linear && chance(0.06) ? damaged( expression() ) : expression() );
}

1;
