# Random choices. Perl's generator is the same on every platform, so srand() replays them.
package Prelevel::Random;

use strict;
use warnings;
use Exporter   qw(import);
use List::Util qw(pairs pairkeys sum);

our @EXPORT_OK = qw(chance between pick weighted repeat numeral);

sub chance {
    my ($probability) = @_;
    return rand() < $probability;
}

sub between {
    my ( $low, $high ) = @_;
    return $low + int rand( $high - $low + 1 );
}

sub pick {
    my @choices = @_;
    return $choices[ rand @choices ];
}

# Takes pairs of a weight and a function, and calls one of the functions.
sub weighted {
    my @choices = @_;
    my $point   = rand sum pairkeys @choices;
    for my $choice ( pairs @choices ) {
        $point -= $choice->key;
        return $choice->value->() if $point < 0;
    }
    die "no choice has any weight\n";
}

sub repeat {
    my ( $low, $high, $make ) = @_;
    return map { $make->() } 1 .. between( $low, $high );
}

# libxml2 reads a number with arithmetic of its own, whose rounding depends on every digit.
sub numeral {
    my $digits = sub {
        join q{}, repeat( 1, pick( 2, 6, 25 ), sub { pick( 0, 0, 0, 1 .. 9 ) } );
    };
    my $mantissa = pick( $digits->(), $digits->() . q{.} . $digits->(), q{.} . $digits->() );
    return $mantissa if chance(0.8);
    return $mantissa . pick(qw(e e- E+)) . between( 0, pick( 20, 330 ) );
}

1;
