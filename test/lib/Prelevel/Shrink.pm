# Smaller variants of a document or a path, shortest first, for reducing a failure. They are made
# from the text alone, so many are malformed: the caller keeps only one that still fails.
package Prelevel::Shrink;

use strict;
use warnings;
use Exporter   qw(import);
use List::Util qw(head uniq);

our @EXPORT_OK = qw(smaller_documents smaller_paths);

# Bounds the work of one pass over a large document.
my $MAX_BYTES = 4_000_000;

sub without {
    my ( $text, @spans ) = @_;
    substr $text, $_->[0], $_->[1] - $_->[0], q{} for reverse @spans;
    return $text;
}

sub spans_of {
    my ( $text, $pattern ) = @_;
    my @spans;
    while ( $text =~ /($pattern)/g ) {
        push @spans, [ pos($text) - length $1, pos $text ];
    }
    return @spans;
}

# Each cut is a list of spans: an element, its two tags, or half of its content.
sub element_cuts {
    my ($document) = @_;
    my ( @open, @cuts );
    for my $tag ( spans_of( $document, qr{</?\w(?:[^>"']|"[^"]*"|'[^']*')*>} ) ) {
        my $markup = substr $document, $tag->[0], $tag->[1] - $tag->[0];
        if ( $markup =~ m{^</} ) {
            my ( $start, @children ) = @{ pop @open // next };
            my $middle = $children[ @children / 2 ] // $start->[1];
            push @cuts, [ [ $start->[0], $tag->[1] ] ], [ $start, $tag ],
              [ [ $start->[1], $middle ] ],
              [ [ $middle, $tag->[0] ] ];
            next;
        }
        push @{ $open[-1] },                           $tag->[0] if @open;
        push @{ $markup =~ m{/>$} ? \@cuts : \@open }, [$tag];
    }
    return @cuts;
}

sub cut_size {
    my ($cut) = @_;
    my $size = 0;
    $size += $_->[1] - $_->[0] for @{$cut};
    return $size;
}

sub smaller_documents {
    my ($document) = @_;
    my @pieces = (
        qr/<!DOCTYPE[^[>]*(?:\[.*?[>;]\](?!\]))?>/s,
        qr/<![A-Z](?:[^>"[]|"[^"]*")*>/,
        qr/<!--.*?-->|<[?].*?[?]>|<!\[CDATA\[.*?\]\]>/s,
        qr/[ ][\w:]+[ ]?=[ ]?(?:"[^"]*"|'[^']*')/,
        qr/(?<=[>"])[^<>"]+/,
        qr/[&%]\#?\w+;/,
    );
    my @cuts = ( element_cuts($document), map { [$_] } map { spans_of( $document, $_ ) } @pieces );
    @cuts = map { $_->[1] }
      sort { $b->[0] <=> $a->[0] } grep { $_->[0] } map { [ cut_size($_), $_ ] } @cuts;
    return uniq map { without( $document, @{$_} ) }
      head( 1 + $MAX_BYTES / ( 1 + length $document ), @cuts );
}

sub smaller_paths {
    my ($path) = @_;
    my @tokens = $path =~ /('[^']*'|"[^"]*"|\w[\w.-]*(?:::|[(][)])?|.)/gs;
    my @paths;
    for my $from ( 0 .. $#tokens ) {
        for my $to ( $from .. $#tokens ) {
            push @paths, join( q{}, @tokens[ $from .. $to ] ),
              join q{}, @tokens[ 0 .. $from - 1, $to + 1 .. $#tokens ];
        }
    }
    my @sorted = sort { length $a <=> length $b }
      grep { length && $_ ne $path && is_balanced($_) } uniq @paths;
    return @sorted;
}

sub is_balanced {
    my ($path) = @_;
    return ( $path =~ tr/([// ) == ( $path =~ tr/)]// );
}

1;
