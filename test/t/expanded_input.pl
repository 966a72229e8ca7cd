#!/usr/bin/perl
# A streamed XMLTABLE row is shared by every use of its columns, so none of them may change a value
# that the column's input function returned as a writable expanded object.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Prelevel::Twins qw(new_server);
use Test::More;

my $library = PostgreSQL::Test::Utils::tempdir() . '/bag.so';
my ($headers) = run_command([ 'pg_config', '--includedir-server' ]);
system_or_bail('cc', '-shared', '-fPIC', "-I$headers", '-o', $library, 'test/lib/bag.c');

my $node = new_server('main');
$node->start;
$node->safe_psql('postgres', <<"END");
CREATE EXTENSION prelevel;
CREATE TYPE bag;
CREATE FUNCTION bag_in(cstring) RETURNS bag AS '$library' LANGUAGE c IMMUTABLE STRICT;
CREATE FUNCTION bag_out(bag) RETURNS cstring AS 'array_out' LANGUAGE internal IMMUTABLE STRICT;
CREATE TYPE bag (INPUT = bag_in, OUTPUT = bag_out, INTERNALLENGTH = VARIABLE, STORAGE = extended);
CREATE FUNCTION push(bag, int) RETURNS bag AS 'array_append' LANGUAGE internal STRICT;

CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t VALUES (1, '<o><n>{0,1}</n></o>');
SELECT prelevel.shred('t', 'doc');
END

my $query = q{SELECT push(n, 7), push(n, 8), n FROM t, XMLTABLE('/o' PASSING doc COLUMNS n bag)};
like($node->safe_psql('postgres', "EXPLAIN (VERBOSE) $query"), qr/prelevel[.]_stored/xms, 'the XMLTABLE is served');
for my $enable (qw(off on)) {
    is($node->safe_psql('postgres', "SET prelevel.on_fallback = error; SET prelevel.enable = $enable; $query"),
        '{0,1,7}|{0,1,8}|{0,1}', "each use sees the column's own value with prelevel.enable = $enable");
}

done_testing();
