#!/usr/bin/perl
# match() against a search through all the embeddings of a pattern, on seeded trees whose tags nest.
use strict;
use warnings;

use List::Util      qw(any);
use Prelevel::Twins qw(new_server);
use Test::More;

my $SMALL_TREES = 2000;
my $seed        = 20_260_101;

sub roll {
    my ($sides) = @_;
    $seed = $seed * 48_271 % 2_147_483_647;
    return $seed % $sides;
}

sub pick {
    my (@choices) = @_;
    return $choices[ roll(scalar @choices) ];
}

sub random_element {
    my ($size) = @_;
    my $element = { name => pick(qw(a a b b c)), k => pick(undef, undef, 1, 2), text => pick(q{}, q{}, 1, 2) };
    $element->{text} = 'rare' if roll(400) == 0;
    while ($size > 1) {
        my $part = 1 + roll(1 + roll($size - 1));
        push @{ $element->{children} }, random_element($part);
        $size -= $part;
    }
    return $element;
}

# Many blocks, with w elements that span several, and a few x and y elements far apart.
sub large_element {
    my ($depth) = @_;
    return roll(60) ? random_element(8) : { name => pick(qw(x y)), text => pick(1, 2, 'rare') } if $depth == 0;
    return { name => 'w', text => q{}, children => [ map { large_element($depth - 1) } 1 .. ($depth == 1 ? 50 : 3) ] };
}

# Numbers the nodes as the product does, and returns the element's XML.
sub lay_out {
    my ($node, $next) = @_;
    $node->{pre}        = ${$next}++;
    $node->{attributes} = [ defined $node->{k} ? { name => '@k', pre => ${$next}++, value => $node->{k} } : () ];
    ${$next}++ if length $node->{text};
    my @children = @{ $node->{children} //= [] };
    my $content  = join q{}, $node->{text}, map { lay_out($_, $next) } @children;
    $node->{end}         = ${$next};
    $node->{value}       = join q{}, $node->{text}, map { $_->{value} } @children;
    $node->{descendants} = [ map { ($_, @{ $_->{descendants} }) } @children ];
    my $attribute = defined $node->{k} ? qq{ k="$node->{k}"} : q{};
    return "<$node->{name}$attribute>$content</$node->{name}>";
}

sub make_document {
    my ($element) = @_;
    my $next      = 1;
    my $xml       = lay_out($element, \$next);
    return { xml => $xml, pre => 0, attributes => [], children => [$element], descendants => [ $element, @{ $element->{descendants} } ] };
}

# A pattern node's last child is written as the next step if the node "goes on".
sub random_pattern {
    my ($size, $names, $may_be_attribute) = @_;
    my $node = { edge => pick(q{/}, q{//}), name => pick(@{$names}), children => [], goes_on => roll(3) };
    $node->{name}  = '@k'                   if $size == 1 && $may_be_attribute && roll(6) == 0;
    $node->{value} = pick(1, 2, 1, 2, 'rare') if $size == 1 && roll(5) == 0;
    while ($size > 1) {
        my $part = 1 + roll(1 + roll($size - 1));
        push @{ $node->{children} }, random_pattern($part, $names, 1);
        $size -= $part;
    }
    return $node;
}

sub pattern_text {
    my ($node, $in_predicate) = @_;
    my @children = @{ $node->{children} };
    my $next     = $node->{goes_on} ? pop @children : undef;
    my @tests    = map { ($_->{edge} eq q{//} ? q{.//} : q{}) . pattern_text($_, 1) } @children;
    my $text     = $node->{name} . (@tests ? '[' . join(pick('][', ' and '), @tests) . ']' : q{});
    return $text . $next->{edge} . pattern_text($next, $in_predicate) if $next;
    return $text                                                      if !defined $node->{value};
    return $in_predicate && roll(2) ? qq{$text = "$node->{value}"} : $text . qq{[. = "$node->{value}"]};
}

# Lists the pattern's nodes in preorder, each with its parent and the elements to its left.
sub flatten {
    my ($node, $parent, $list, $closed) = @_;
    @{$node}{qw(parent left)} = ($parent, $node->{name} eq '@k' ? [] : [ @{$closed} ]);
    push @{$list}, $node;
    flatten($_, $node, $list, $closed) for @{ $node->{children} };
    push @{$closed}, $node if $node->{name} ne '@k';
    return $list;
}

sub images {
    my ($node) = @_;
    my $above = $node->{parent}{image};
    my @nodes = @{ $above->{ $node->{edge} eq q{/} ? 'children' : 'descendants' } };
    @nodes = map { @{ $_->{attributes} } } $above, $node->{edge} eq q{/} ? () : @nodes if $node->{name} eq '@k';
    return grep { !defined $node->{value} || $_->{value} eq $node->{value} }
        grep { $node->{name} eq q{*} || $_->{name} eq $node->{name} } @nodes;
}

sub embed {
    my ($search, $index) = @_;
    my $node = $search->{nodes}[$index];
    if (!$node) {
        $search->{found}{ $search->{output}{image}{pre} } = 1;
        return;
    }
    for my $image (@{ $node->{images}{ $node->{parent}{image}{pre} } //= [ images($node) ] }) {
        next if $search->{ordered} && any { $_->{image}{end} > $image->{pre} } @{ $node->{left} };
        $node->{image} = $image;
        embed($search, $index + 1);
    }
    return;
}

sub expected {
    my ($document, $pattern, $ordered) = @_;
    my $output = $pattern;
    $output = $output->{children}[-1] while $output->{goes_on} && @{ $output->{children} };
    my $search = { nodes => flatten($pattern, { image => $document }, [], []), output => $output, ordered => $ordered };
    embed($search, 0);
    return join q{,}, sort { $a <=> $b } keys %{ $search->{found} };
}

my (@documents, @cases);

sub add_case {
    my ($document, $pattern) = @_;
    push @documents, $document->{xml} if !$document->{id};
    $document->{id} = @documents;
    my $text = $pattern->{edge} . pattern_text($pattern, 0);
    push @cases, map { [ $document->{id}, $text, $_, expected($document, $pattern, $_) ] } 1, 0;
    return;
}

for (1 .. $SMALL_TREES) {
    my $document = make_document(random_element(8 + roll(14)));
    add_case($document, { %{ random_pattern(2 + roll(4), [qw(a b c * *)]) }, edge => roll(8) ? q{//} : q{/} }) for 1 .. 2;
}
{
    my $document = make_document(large_element(4));
    add_case($document, { %{ random_pattern(2 + roll(3), [qw(a b c)]) }, edge => q{//} }) for 1 .. 15;
    for (1 .. 20) {
        my @children = map { random_pattern(1, [qw(x y)]) } 1 .. 2 + roll(2);
        add_case($document, { edge => q{//}, name => 'w', children => \@children, goes_on => roll(3) });
    }
}

my $order_matters = grep { $cases[ 2 * $_ ][3] ne q{} && $cases[ 2 * $_ ][3] ne $cases[ 2 * $_ + 1 ][3] } 0 .. $#cases / 2;
cmp_ok($order_matters, '>', 300, 'order often takes away some matches and leaves others');

my $node = new_server('main');
$node->start;
my $document_rows = join q{}, map { "$_\t$documents[$_ - 1]\n" } 1 .. @documents;
my $case_rows     = join q{}, map { join("\t", @{$_}) . "\n" } @cases;
$node->safe_psql('postgres', <<"END");
CREATE EXTENSION IF NOT EXISTS prelevel;
CREATE TABLE plain (id int PRIMARY KEY, doc xml);
COPY plain FROM STDIN;
$document_rows\\.
CREATE TABLE cases (id int, pattern text, ordered boolean, expected text);
COPY cases FROM STDIN;
$case_rows\\.
CREATE TABLE shredded AS TABLE plain;
ALTER TABLE shredded ADD PRIMARY KEY (id);
SELECT prelevel.shred('shredded', 'doc');
ANALYZE plain, shredded, cases;
END

for my $run ([qw(plain on)], [qw(shredded on)], [qw(shredded off)]) {
    my ($table, $skipping) = @{$run};
    my $query = <<"END";
SELECT count(*), min(format('%s on %s, ordered %s: %s, not %s', pattern, left(doc::text, 500), ordered, found, expected))
    FILTER (WHERE found <> expected)
FROM cases JOIN $table USING (id),
    LATERAL (SELECT coalesce(string_agg(split_part(n::text, ',', 2), ','), '') AS found
             FROM prelevel.match(doc, pattern, ordered) n) f
END
    my $prelude = "SET jit = off; SET prelevel.on_fallback = error; SET prelevel.skip_blocks = $skipping;";
    is($node->safe_psql('postgres', "$prelude $query"), @cases . q{|}, "$table, skipping $skipping");
    next if $table eq 'plain';
    like($node->safe_psql('postgres', "EXPLAIN (VERBOSE) $query"), qr/match"?[(]prelevel[.]_/xms, 'the store is read');
}
done_testing();
