#!/usr/bin/perl
# Runs the sql blocks of each page of the manual in one session, in a new database. A comment
# "-- => text" after a statement gives its rows, joined by " / ", or "ERROR: " and its message.
use strict;
use warnings;

use File::Basename qw(basename);
use PostgreSQL::Test::Utils;
use Prelevel::Twins qw(new_server);
use Test::More;

my $END_MARK = 'end-of-statement';

my $COMMENT       = qr{--[^\n]*+}xms;
my $QUOTED        = qr{'[^']*+' | "[^"]*+"}xms;
my $DOLLAR_QUOTED = qr{(?<tag>[\$]\w*[\$]) .*? \k<tag>}xms;
my $STATEMENT     = qr{(?: $COMMENT | $QUOTED | $DOLLAR_QUOTED | [^;] )++ ;}xms;
my $REMARK        = qr{[ ]+ --(?![ ]=>) [^\n]*+}xms;
my $EXPECTATION   = qr{$REMARK? \s* --[ ]=>[ ]? (?<expected>[^\n]*)}xms;

sub statements_of {
    my ($page, $text) = @_;
    my @statements;

    for my $block ($text =~ /^[ ]*```sql\n(.*?)^[ ]*```$/gxms) {
        while ($block =~ /\G \s* (?<sql>$STATEMENT) $EXPECTATION?/gcxms) {
            push @statements, { sql => $+{sql}, expected => $+{expected} };
        }
        my $rest = substr $block, pos($block) // 0;
        $rest =~ s/--(?![ ]=>)[^\n]*|\s//gxms;
        is($rest, q{}, "$page: a block ends with a whole statement");
    }
    is( scalar(grep { defined $_->{expected} } @statements),
        scalar(() = $text =~ /--[ ]=>/gxms),
        "$page: each expected output follows a statement");
    return @statements;
}

sub outcomes_of {
    my ($node, $database, @statements) = @_;
    my $script = join q{}, map { "$_->{sql}\n\\echo $END_MARK :ERROR :LAST_ERROR_MESSAGE\n" } @statements;
    my (undef, $output) = $node->psql($database, $script, on_error_stop => 0);
    my @outcomes;

    while ($output =~ /\G (.*?) ^\Q$END_MARK\E[ ](true|false) [ ]? ([^\n]*) \n?/gxms) {
        my ($rows, $has_failed, $message) = ($1, $2 eq 'true', $3);
        chomp $rows;
        push @outcomes, $has_failed ? "ERROR: $message" : $rows =~ s{\n}{ / }grxms;
    }
    return @outcomes;
}

sub check_page {
    my ($node, $page) = @_;
    my $text       = slurp_file($page);
    my @statements = statements_of($page, $text);
    my $database   = lc basename($page) =~ s/\W/_/grxms;

    return if !@statements;
    $node->safe_psql('postgres', "CREATE DATABASE $database TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'");
    if (!grep { $_->{sql} =~ /^CREATE[ ]EXTENSION[ ]prelevel/xms } @statements) {
        $node->safe_psql($database, 'CREATE EXTENSION prelevel');
    }

    my @outcomes = outcomes_of($node, $database, @statements);
    is(scalar @outcomes, scalar @statements, "$page: every statement has run");
    for my $statement (@statements) {
        my $outcome = shift @outcomes;
        my $name    = "$page: $statement->{sql}" =~ s/\s+/ /grxms;

        if (defined $statement->{expected}) {
            is($outcome, $statement->{expected}, $name);
        }
        else {
            unlike($outcome, qr/\AERROR:/xms, $name);
        }
    }
    return;
}

my $node = new_server('main');
$node->start;
for my $page ('README.md', glob 'docs/*.md') {
    check_page($node, $page);
}
done_testing();
