#!/usr/bin/perl
# Each kind of dump restores without an error, and brings the stores back by itself.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Prelevel::Twins qw(new_server create_twins is_served);
use Test::More;

my $node = new_server('main');
$node->start;
create_twins($node, 'source');
local $ENV{PGHOST} = $node->host;
local $ENV{PGPORT} = $node->port;
my $directory = PostgreSQL::Test::Utils::tempdir;
my $archive = "$directory/archive";
my $all_stores = '6 stores, 14 triggers';

sub restore {
    my ($database, @options) = @_;
    system_or_bail('pg_restore', '--exit-on-error', '--dbname', $database, @options, $archive);
    return;
}

sub copy_by_script {
    my ($database, $user, @options) = @_;
    system_or_bail('pg_dump', '--no-sync', '--file', "$directory/script", @options, 'source');
    system_or_bail('psql', '-Xq', '--set=ON_ERROR_STOP=1', '--file', "$directory/script",
        ($user ? ('--username', $user) : ()), $database);
    return;
}

sub leftovers {
    my ($database) = @_;
    return $node->safe_psql($database, 'TABLE leftovers');
}

$node->safe_psql('postgres', "CREATE DATABASE $_") for qw(script parallel pieces);
$node->safe_psql('postgres', 'CREATE ROLE owner LOGIN');
$node->safe_psql('source', 'GRANT SELECT ON ALL TABLES IN SCHEMA prelevel TO owner');

copy_by_script('script', undef);
is_served($node, 'script', 'a plain dump');
unlike(slurp_file("$directory/script"), qr/_store_\d|_secret/xms, 'it has no store and no hash key');

system_or_bail('pg_dump', '--no-sync', '-Fd', '-j2', '--file', $archive, 'source');
restore('parallel', '-j2');
is_served($node, 'parallel', 'a parallel restore');

# pg_restore cannot clean partitions that inherit their key, shredded or not.
$node->safe_psql('parallel', 'DROP TABLE shredded.q, plain.q');
restore('parallel', '-j2', '--clean', '--if-exists');
is_served($node, 'parallel', 'a restore over the same tables');
is(leftovers('parallel'), $all_stores, 'it leaves no old store');

$node->safe_psql('script', 'DROP TABLE shredded.t');
copy_by_script('script', undef, '--table=shredded.t');
is_served($node, 'script', 'one table', 't');
$node->safe_psql('script', 'DROP TABLE shredded.p1, shredded.p2');
copy_by_script('script', undef, '--table=shredded.p1', '--table=shredded.p2');
copy_by_script('script', undef, '--table=shredded.p2', '--clean');
is_served($node, 'script', 'partitions under a shredded parent', 'p');
is(leftovers('script'), $all_stores, 'each has its triggers once');

restore('pieces', '--schema-only', '--single-transaction');
restore('pieces', '--data-only', '-j2');
is_served($node, 'pieces', 'the schema, and then the data');

$node->safe_psql('pieces', 'TRUNCATE shredded.t');
restore('pieces', '--data-only', '--disable-triggers', '--schema=shredded', '--table=t');
my $repair = q{SELECT prelevel.reshred('shredded.t', 'doc')};
like(
    $node->safe_psql('pieces', 'SELECT compared()'),
    qr/\A(?!.*WRONG).*is[ ]not[ ]ENABLE[ ]ALWAYS.*\Q$repair\E/xms,
    'data loaded without triggers falls back, with the reason and the repair');
$node->safe_psql('pieces', $repair);
is_served($node, 'pieces', 'the repair works', 't');

$node->safe_psql('pieces',
    'DROP SCHEMA shredded CASCADE; GRANT CREATE ON DATABASE pieces TO owner');
copy_by_script('pieces', 'owner', '--schema=shredded', '--no-owner');
is_served($node, 'pieces', 'a restore by an owner who is no superuser');
command_ok([ 'pg_dump', '--username=owner', '--schema=shredded', 'pieces' ], 'who can dump too');

$node->safe_psql('postgres', 'CREATE DATABASE cloned TEMPLATE source');
is_served($node, 'cloned', 'a database made from a template');

# Another session drops the extension while this one has a shredded temporary table.
is($node->safe_psql('cloned', <<'END'), "0 stores, 0 triggers\n21", 'the extension can be dropped');
CREATE TEMP TABLE mine (id int PRIMARY KEY, doc xml);
INSERT INTO mine SELECT * FROM filled(1, 10);
SELECT prelevel.shred('mine', 'doc') AS done \gset
INSERT INTO mine SELECT * FROM filled(11, 20);
SELECT count(xpath('/r', doc)) FROM mine \gset
\! psql -Xq -c 'DROP EXTENSION prelevel CASCADE' cloned
INSERT INTO mine SELECT * FROM filled(21, 21);
TABLE leftovers;
SELECT count(xpath('/r', doc)) FROM mine;
END

# A list of paths comes back as it was, whatever it quotes, also in a partition that has its own.
$node->safe_psql('postgres', "CREATE DATABASE $_") for qw(listed listed_copy);
$node->safe_psql('listed', <<'END');
CREATE EXTENSION prelevel;
CREATE TABLE p (id int PRIMARY KEY, doc xml) PARTITION BY LIST (id);
CREATE TABLE follows PARTITION OF p FOR VALUES IN (1);
CREATE TABLE own (LIKE p INCLUDING ALL);
SELECT prelevel.shred('own', 'doc', index_paths => '{}');
SELECT prelevel.shred('p', 'doc', true, ARRAY['//b:v', $$/r[@k = "it's \"]/v$$], '{{b,urn:b}}');
ALTER TABLE p ATTACH PARTITION own FOR VALUES IN (2);
INSERT INTO p SELECT id, $$<r k="it's \"><v>1</v></r>$$ FROM generate_series(1, 2) AS id;
END
system_or_bail('pg_dump', '--no-sync', '--file', "$directory/script", 'listed');
system_or_bail('psql', '-Xq', '--set=ON_ERROR_STOP=1', '--file', "$directory/script", 'listed_copy');
is($node->safe_psql('listed_copy', <<'QUERY') . "\n", <<'END', 'index_paths survive a dump');
SELECT rel, state, words, cardinality(index_paths), index_paths[2],
    (SELECT count(*) FROM prelevel.verify(rel, col))
FROM prelevel.stores ORDER BY rel::text
QUERY
follows|ready|t|2|/r[@k = "it's \"]/v|0
own|ready|f|0||0
p|ready|t|2|/r[@k = "it's \"]/v|0
END

done_testing();
