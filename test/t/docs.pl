#!/usr/bin/perl
# Runs the sql blocks of each page of the manual in one psql, in a new database "shop". A comment
# "-- => text" after a statement gives its rows, joined by " / ", or "ERROR: " and its message.
# The server preloads nothing, so the examples depend on the manual's own advice for that.
# The one sh block, in loading.md, is run by read_file.pl.
use strict;
use warnings;

use IO::Compress::Bzip2 qw(bzip2);
use List::Util          qw(any pairs);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Prelevel::Faults  qw(has_extension);
use Prelevel::Loading qw(packed);
use Test::More;

my $END_MARK = 'end-of-statement';

my $COMMENT       = qr{--[^\n]*+}xms;
my $QUOTED        = qr{'[^']*+' | "[^"]*+"}xms;
my $DOLLAR_QUOTED = qr{(?<tag>[\$]\w*[\$]) .*? \k<tag>}xms;
my $STATEMENT     = qr{(?: $COMMENT | $QUOTED | $DOLLAR_QUOTED | [^;] )++ ;}xms;
my $CONNECT       = qr{\\connect [^\n]*+}xms;
my $REMARK        = qr{[ ]+ --(?![ ]=>) [^\n]*+}xms;
my $EXPECTATION   = qr{$REMARK? \s* --[ ]=>[ ]? (?<expected>[^\n]*)}xms;
my $SQL_BLOCK     = qr{^[ ]*```sql\n(.*?)^[ ]*```$}xms;

my $COMMAND = join q{|}, qw(ALTER ANALYZE BEGIN CALL CLUSTER COMMENT COPY CREATE DELETE DO DROP EXECUTE
  EXPLAIN GRANT INSERT MERGE PREPARE REFRESH REINDEX RESET REVOKE SELECT SET SHOW TABLE TRUNCATE UPDATE
  VACUUM VALUES WITH);

my $node  = PostgreSQL::Test::Cluster->new('main');
my $files = PostgreSQL::Test::Utils::tempdir();

# What psql runs on reaching a heading, where a reader would turn to another server or role.
my %before_section = (
    'docs/dba.md: Load'            => '\connect shop postgres',
    'docs/dba.md: Shards'          => "CREATE DATABASE shard;\n\\connect shard",
    'docs/dba.md: The coordinator' => "CREATE DATABASE coordinator;\n\\connect coordinator",
    'docs/dba.md: Remove'          => '\connect shop',
);

# A block that names one of these is skipped where that is not installed.
my %is_installed = (
    postgres_fdw  => sub { has_extension($node, 'postgres_fdw') },
    test_decoding => sub {
        -e $node->safe_psql('postgres', q{SELECT setting || '/test_decoding.so' FROM pg_config WHERE name = 'PKGLIBDIR'});
    },
    bzip2 => sub { any { -x "$_/bzip2" } split /:/xms, $ENV{PATH} },
);

# The files that the examples load from /data.
sub write_files {
    my $papers = '<!DOCTYPE dblp SYSTEM "dblp.dtd"><dblp><article>M&uuml;ller</article><book>Kim</book></dblp>';

    bzip2(\'<mediawiki><page>A</page><page>B</page></mediawiki>', "$files/enwiki.xml.bz2") or BAIL_OUT('bzip2 failed');
    append_to_file("$files/dblp.xml.gz", packed($papers));
    append_to_file("$files/dblp.dtd",    '<!ENTITY uuml "&#252;">');
    return;
}

# Prose has its SQL in backticks, so a line that starts with a command is an example.
sub check_nothing_is_left_out {
    my ($page, $text) = @_;
    my $rest   = $text =~ s/$SQL_BLOCK//grxms;
    my @labels = $rest =~ /^[ ]* (?:```|~~~) (?!(?:text|sh)$) ([^\n]+)/gxms;
    my @lines  = $rest =~ /^[ >]* ((?:$COMMAND)\b[^\n]* | (?i:$COMMAND)\b[^\n]*;$)/gxms;

    is("@labels", q{}, "$page: each block is marked as sql, text or sh");
    is("@lines",  q{}, "$page: all SQL is in sql blocks");
    return;
}

sub statements_of_block {
    my ($page, $block) = @_;
    my $expectations = () = $block =~ /--[ ]=>/gxms;
    my @statements;

    while ($block =~ /\G \s* (?:$REMARK\s*)? (?<sql>$CONNECT | $STATEMENT) $EXPECTATION?/gcxms) {
        push @statements, { sql => $+{sql}, expected => $+{expected} };
    }
    my $rest = substr $block, pos($block) // 0;
    $rest =~ s/--(?![ ]=>)[^\n]*|\s//gxms;
    is($rest, q{}, "$page: a block ends with a whole statement");
    is(scalar(grep { defined $_->{expected} } @statements), $expectations, "$page: each expected output follows a statement");

    my @missing = grep { $block =~ /\b$_\b/xms && !$is_installed{$_}->() } keys %is_installed;
  SKIP: {
        skip("$page: a block needs @missing", 1) if @missing;
    }
    return @missing ? () : @statements;
}

sub statements_of {
    my ($page, $text) = @_;
    my (undef, @sections) = split /^[#]+[ ]([^\n]*)/xms, "# \n$text";
    my @statements;

    for my $section (pairs @sections) {
        my ($heading, $body) = @{$section};
        my $before = delete $before_section{"$page: $heading"};

        push @statements, { sql => $before } if $before;
        push @statements, map { statements_of_block($page, $_) } $body =~ /$SQL_BLOCK/gxms;
    }
    return @statements;
}

# A reader reconnects after changing what a database preloads, and has other files and hosts.
sub script_of {
    my ($sql) = @_;
    my $host = $node->host;

    $sql =~ s{/data/}{$files/}gxms;
    $sql =~ s{\w+[.]example\b}{$host}gxms;
    return "$sql\n\\echo $END_MARK :ERROR :LAST_ERROR_MESSAGE\n"
      . ($sql =~ /ALTER[ ]DATABASE .* session_preload_libraries/xms ? "\\connect\n" : q{});
}

sub outcomes_of {
    my ($page, @statements) = @_;
    my $script = join q{}, map { script_of($_->{sql}) } @statements;
    my (undef, $output, $messages) = $node->psql('shop', $script, on_error_stop => 0);
    my @outcomes;

    unlike($messages, qr/WARNING:/xms, "$page: no example gives a warning");
    while ($output =~ /\G (.*?) ^\Q$END_MARK\E[ ](true|false) [ ]? ([^\n]*) \n?/gxms) {
        my ($rows, $has_failed, $message) = ($1, $2 eq 'true', $3);
        chomp $rows;
        push @outcomes, $has_failed ? "ERROR: $message" : $rows =~ s{\n}{ / }grxms;
    }
    return @outcomes;
}

# A page that does not install prelevel takes it for granted.
sub create_database {
    my (@statements) = @_;

    $node->safe_psql('postgres', 'DROP DATABASE IF EXISTS shop; CREATE DATABASE shop');
    return if any { $_->{sql} =~ /^CREATE[ ]EXTENSION[ ]prelevel/xms } @statements;
    $node->safe_psql('shop', q{CREATE EXTENSION prelevel; ALTER DATABASE shop SET session_preload_libraries = 'prelevel'});
    return;
}

sub check_page {
    my ($page)     = @_;
    my $text       = slurp_file($page);
    my @statements = statements_of($page, $text);

    check_nothing_is_left_out($page, $text);
    return if !@statements;
    create_database(@statements);

    my @outcomes = outcomes_of($page, @statements);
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

local $ENV{PGUSER} = 'postgres';
$node->init(allows_streaming => 'logical', extra => [qw(--encoding=UTF8 --locale=C --username=postgres)]);
$node->start;
$node->safe_psql('postgres', 'CREATE ROLE app LOGIN CREATEDB');
write_files();
for my $page ('README.md', glob 'docs/*.md') {
    check_page($page);
}
is(join(q{, }, keys %before_section), q{}, 'each heading that this test names is in the manual');
done_testing();
