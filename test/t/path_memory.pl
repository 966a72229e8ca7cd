#!/usr/bin/perl
# A long path or pattern takes memory for its text and for a few node sets, not for one set a step.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init( extra => [ '--encoding=UTF8', '--locale=C' ] );
$node->append_conf( 'postgresql.conf', "shared_preload_libraries = prelevel\nshared_buffers = 16MB\njit = off" );
$node->start;

# The deep document has 1,000 chains of 250 elements. In the other, b has its first and last tag.
$node->safe_psql( 'postgres', <<'END');
CREATE EXTENSION prelevel;
CREATE TABLE docs (name text PRIMARY KEY, doc xml);
INSERT INTO docs VALUES ('deep', ('<r>' || repeat(repeat('<a>', 250) || repeat('</a>', 250), 1000) || '</r>')::xml);
INSERT INTO docs SELECT 'names', ('<a><b/>' || string_agg(format('<n%s/>', g), '') || '<b xmlns="u"/></a>')::xml
FROM generate_series(1, 30000) AS g;
SELECT prelevel.shred('docs', 'doc');
CREATE FUNCTION peak_mb() RETURNS int LANGUAGE sql
    RETURN substring(pg_read_file('/proc/self/status') FROM 'VmHWM:\s*(\d+)')::int / 1024;
END

sub check {
    my ( $name, $document, $call, $expected, $most_mb ) = @_;
    my ( $before, $answer, $after ) = split /\n/, $node->safe_psql(
        'postgres', "SET search_path = public, prelevel; SELECT peak_mb();
        SELECT $call FROM docs WHERE name = '$document'; SELECT peak_mb();"
    );
    is( $answer, $expected, "$name: answer" );
    cmp_ok( $after - $before, '<', $most_mb, "$name: memory" );
    note "$name: ", $after - $before, ' MB';
    return;
}

sub matches {
    my ($pattern) = @_;
    return "(SELECT count(*) FROM match(doc, $pattern, ordered => true))";
}

# The syntax tree takes about 130 MB here. A state of the evaluator for each step would add 40.
check( 'predicates', 'names', q{query_count(doc, '/a' || repeat('[b]', 300000))},   1, 155 );
check( 'scattered',  'names', q{query_count(doc, '/a' || repeat('[*:b]', 100000))}, 1, 60 );
check( 'steps',      'deep',  q{query_count(doc, repeat('//a', 64))},               187_000, 40 );
check( 'positions', 'deep', q{query_count(doc, '(//a)' || repeat('[position() > 1]', 40))}, 249_960, 40 );
check( 'branches',  'deep', q{query_count(doc, '//a' || repeat('|//a', 63))},               250_000, 60 );
check( 'pattern',   'deep', matches(q{repeat('//a', 64)}),                                  187_000, 40 );
check( 'nested pattern', 'deep', matches(q{'//a' || repeat('[a', 40) || repeat(']', 40)}),  210_000, 40 );
check( 'long URI', 'names',
    q{query_count(doc, '/a' || repeat('[not(p:b)]', 5000), ARRAY[['p', repeat('u', 100000)]])}, 1, 20 );

done_testing();
