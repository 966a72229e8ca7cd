# Random choices. Perl's generator is the same on every platform, so srand() replays them.
package Prelevel::Random;

use strict;
use warnings;
use Exporter   qw(import);
use List::Util qw(pairs pairkeys sum);

our @EXPORT_OK = qw(chance between pick weighted repeat);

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

1;
