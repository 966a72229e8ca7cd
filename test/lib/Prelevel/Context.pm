# Random documents and context queries, and their answers by trying every assignment.
package Prelevel::Context;

use strict;
use warnings;
use Exporter         qw(import);
use List::Util       qw(all any first uniq);
use Prelevel::Random qw(between chance pick);

our @EXPORT_OK = qw(small_document large_document random_graph planted_graph random_notation graph_json matches);

my @TAGS  = qw(a b c);
my @WORDS = qw(x y zed);
my @AXES  = qw(ancestor descendant following preceding);

# A document is its text and its items: the elements and words in order, each with a link to its
# parent and the pre of the node that stands for it.
sub add_item {
    my ($doc, $label, $parent) = @_;
    my $item = {place => scalar @{$doc->{items}}, pre => $doc->{pre}, label => $label, parent => $parent};
    push @{$doc->{items}},            $item;
    push @{$doc->{labelled}{$label}}, $item;
    push @{$parent->{children}},      $item if $parent;
    return $item;
}

sub add_text {
    my ($doc, $parent, @words) = @_;
    $doc->{pre}++ if substr($doc->{xml}, -1) eq q{>};
    for my $word (@words) {
        $doc->{xml} .= pick(q{}, q{ }) . pick($word, $word, uc $word) . pick(q{ }, q{, }, '! ');
        add_item($doc, "word $word", $parent);
    }
    $doc->{xml} .= q{ };
    return;
}

sub add_element {
    my ($doc, $parent, $tag, $fill) = @_;
    $doc->{pre}++;
    my $item = add_item($doc, "tag $tag", $parent);
    if (chance(0.1)) {
        $doc->{xml} .= qq{<$tag k="x">};
        $doc->{pre}++;
    }
    else {
        $doc->{xml} .= "<$tag>";
    }
    $fill->($item);
    $doc->{xml} .= "</$tag>";
    return;
}

sub add_content {
    my ($doc, $parent, $depth) = @_;
    for (1 .. between($depth > 2 ? 1 : 0, 4)) {
        if ($depth > 0 && chance(0.55)) {
            add_element($doc, $parent, pick(@TAGS), sub { add_content($doc, shift, $depth - 1) });
        }
        elsif (chance(0.1)) {
            $doc->{xml} .= '<!--y-->';
            $doc->{pre}++;
        }
        else {
            add_text($doc, $parent, map { pick(@WORDS) } 1 .. pick(0, 1, 1, 1, 2));
        }
    }
    return;
}

sub small_document {
    my $doc = {xml => q{}, pre => 0, items => []};
    add_element($doc, undef, pick(@TAGS), sub { add_content($doc, shift, between(2, 4)) });
    return $doc;
}

# Mostly filler that no query names, so that labels lie blocks apart and subtrees span blocks.
sub add_sections {
    my ($doc, $parent, $depth) = @_;
    for (1 .. 3) {
        add_content($doc, $parent, 1) if chance(0.5);
        for my $number (1 .. pick(0, 3, 400, 400)) {
            add_element($doc, $parent, 'f', sub { add_text($doc, shift, 'filler', "n$number") });
        }
        add_element($doc, $parent, pick(@TAGS), sub { add_sections($doc, shift, $depth - 1) }) if $depth > 0;
    }
    return;
}

sub large_document {
    my $doc = {xml => q{}, pre => 0, items => []};
    add_element($doc, undef, pick(@TAGS), sub { add_sections($doc, shift, 2) });
    return $doc;
}

sub random_label {
    return chance(0.65) ? 'tag ' . pick(@TAGS) : 'word ' . pick(@WORDS);
}

# Nothing lies inside a word, so few edges ask for that.
sub random_edge {
    my ($labels, $from, $to, @distances) = @_;
    my $axis  = pick(@AXES);
    my $outer = {ancestor => $to, descendant => $from}->{$axis};
    return random_edge($labels, $from, $to, @distances)
      if defined $outer && $labels->[$outer] =~ /\Aword/xms && chance(0.9);
    return {from => $from, to => $to, axis => $axis, within => chance(0.35) ? pick(@distances) : undef};
}

# A tree, now and then with an edge missing, and further edges that close cycles.
sub random_graph {
    my ($most_nodes, @distances) = @_;
    my @labels = map { random_label() } 1 .. between(chance(0.05) ? 1 : 2, $most_nodes);
    my @pairs  = map { [$_, between(0, $_ - 1)] } grep { chance(0.95) } 1 .. $#labels;
    for (1 .. pick(0, 0, 1, 1, 2)) {
        my @pair = map { between(0, $#labels) } 1, 2;
        push @pairs, \@pair if $pair[0] != $pair[1] || chance(0.03);
    }
    my @edges = map { random_edge(\@labels, (chance(0.5) ? @{$_} : reverse @{$_}), @distances) } @pairs;
    return {labels => \@labels, edges => \@edges, target => between(0, $#labels), exactly => {}};
}

# A random graph seldom matches. This one is read off items of the document, and its distances are
# just enough, or one too few.
sub planted_graph {
    my ($doc, $most_nodes) = @_;
    my $graph = random_graph($most_nodes, 1);
    my @named = map { @{$doc->{labelled}{$_} // []} } (map { "tag $_" } @TAGS), map { "word $_" } @WORDS;
    my @items = map { pick(@named) } @{$graph->{labels}};
    $graph->{labels} = [map { $_->{label} } @items];
    $graph->{edges}  = [grep { $items[$_->{from}] != $items[$_->{to}] } @{$graph->{edges}}];
    for my $edge (@{$graph->{edges}}) {
        my ($from, $to) = @items[$edge->{from}, $edge->{to}];
        $edge->{axis} = first { holds({axis => $_}, $from, $to) } @AXES;
        $edge->{within} &&= abs($from->{place} - $to->{place}) - pick(0, 0, 1) || 1;
    }
    return $graph;
}

sub add_node {
    my ($graph, $label, $parent) = @_;
    my $node = push(@{$graph->{labels}}, $label) - 1;
    push @{$graph->{edges}}, {from => $parent, axis => 'descendant', to => $node} if defined $parent;
    return $node;
}

# These two return the notation and its node.
sub random_term {
    my ($graph, $parent, $depth) = @_;
    if ($depth == 0 || chance(0.25)) {
        my $word = pick(@WORDS);
        return ("($word)", add_node($graph, "word $word", $parent));
    }
    my $tag  = pick(@TAGS);
    my $node = add_node($graph, "tag $tag", $parent);
    my $name = pick($tag, uc $tag);
    if (chance(0.15)) {
        my @words = map { pick(@WORDS) } 1 .. pick(1, 1, 2);
        $graph->{exactly}{$node} = join q{,}, map { "word $_" } @words;
        return ("($name: @words)", $node);
    }
    my @parts = map { (random_chain($graph, $node, $depth - 1))[0] } 1 .. pick(0, 1, 1, 2);
    if (!defined $graph->{target} && chance(0.3)) {
        $graph->{target} = $node;
        splice @parts, between(0, scalar @parts), 0, '...';
    }
    return ("($name:" . pick(q{}, q{ }) . "@parts)", $node);
}

sub random_chain {
    my ($graph, $parent, $depth) = @_;
    my ($text, $node) = random_term($graph, $parent, $depth);
    return ($text, $node) if !chance(0.15);

    my ($more, $other) = random_term($graph, $parent, $depth > 0 ? 1 : 0);
    my $within = between(1, 4);
    push @{$graph->{edges}}, {from => $node, axis => 'near', to => $other, within => $within};
    return ("$text within.$within.of $more", $node);
}

sub random_notation {
    my $graph = {labels => [], edges => [], exactly => {}};
    my ($text) = random_chain($graph, undef, 2);
    $graph->{target} //= 0;
    return ($text, $graph);
}

# Undefined for a graph that only the notation can express.
sub graph_json {
    my ($graph) = @_;
    return if %{$graph->{exactly}} || any { $_->{axis} eq 'near' } @{$graph->{edges}};

    my (@nodes, @edges);
    for my $node (0 .. $#{$graph->{labels}}) {
        my ($kind, $name) = split q{ }, $graph->{labels}[$node];
        push @nodes, qq{"n$node": } . ($kind eq 'tag' ? qq{"$name"} : qq[{"word": "$name"}]);
    }
    for my $edge (@{$graph->{edges}}) {
        push @edges, sprintf '{"from": "n%d", "axis": "%s", "to": "n%d"%s}', @{$edge}{qw(from axis to)},
          $edge->{within} ? qq{, "within": $edge->{within}} : q{};
    }
    return sprintf '{"target": "n%d", "nodes": {%s}, "edges": [%s]}', $graph->{target}, join(q{, }, @nodes),
      join q{, }, @edges;
}

sub is_inside {
    my ($inner, $outer) = @_;
    while ($inner = $inner->{parent}) {
        return 1 if $inner == $outer;
    }
    return 0;
}

sub holds {
    my ($edge, $from, $to) = @_;
    my $axis = $edge->{axis};
    return 0 if $edge->{within} && abs($from->{place} - $to->{place}) > $edge->{within};
    return $from != $to          if $axis eq 'near';
    return is_inside($to, $from) if $axis eq 'descendant';
    return is_inside($from, $to) if $axis eq 'ancestor';
    ($from, $to) = ($to, $from) if $axis eq 'preceding';
    return $to->{place} > $from->{place} && !is_inside($to, $from);
}

# Each step is a query node, the items that carry its label, and the edges that it completes.
sub plan_steps {
    my ($doc, $graph) = @_;
    my (%placed, @steps);
    my $node = $graph->{target};
    while (defined $node) {
        $placed{$node} = 1;
        my $exactly = $graph->{exactly}{$node};
        my @items   = grep {
            !$exactly || $exactly eq join q{,}, map { $_->{label} } @{$_->{children} // []}
        } @{$doc->{labelled}{$graph->{labels}[$node]} // []};
        my @edges = grep { $placed{$_->{from}} && $placed{$_->{to}} && ($_->{from} == $node || $_->{to} == $node) }
          @{$graph->{edges}};
        push @steps, {node => $node, items => \@items, edges => \@edges};

        my @joined = map { @{$_}{qw(from to)} } grep { $placed{$_->{from}} || $placed{$_->{to}} } @{$graph->{edges}};
        $node = first { !$placed{$_} } @joined, 0 .. $#{$graph->{labels}};
    }
    return @steps;
}

sub extends {
    my ($chosen, $item, $step, $next, @later) = @_;
    $chosen->[$step->{node}] = $item;
    return 0 if !all { holds($_, @{$chosen}[$_->{from}, $_->{to}]) } @{$step->{edges}};
    return !$next || any { extends($chosen, $_, $next, @later) } @{$next->{items}};
}

# The pre of each item that the target takes in some assignment under which every edge holds.
sub matches {
    my ($doc, $graph) = @_;
    my @steps = plan_steps($doc, $graph);
    return if any { !@{$_->{items}} } @steps;
    return uniq map { $_->{pre} } grep { extends([], $_, @steps) } @{$steps[0]{items}};
}

1;
