#!/usr/bin/perl
# Documents and paths at and past each limit, on a server whose memory and time are capped.
use strict;
use warnings;

use File::Spec;
use POSIX qw(mkfifo _exit WNOHANG);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init( extra => [ '--encoding=UTF8', '--locale=C' ] );
$node->append_conf( 'postgresql.conf', <<'END');
shared_preload_libraries = prelevel
shared_buffers = 32MB
statement_timeout = 60s
client_min_messages = error
log_statement = none
log_min_messages = fatal
log_min_error_statement = panic
default_toast_compression = lz4
autovacuum = off
jit = off
END
$node->start;

# Every backend inherits this cap on its address space.
my ($postmaster) = slurp_file( $node->data_dir . '/postmaster.pid' ) =~ /^(\d+)/;
system_or_bail( 'prlimit', "--pid=$postmaster", '--as=' . 768 * 1024 * 1024 );

sub query {
    my ($sql) = @_;
    return $node->safe_psql( 'postgres', $sql );
}

# Text columns take what the xml type would refuse.
query( 'CREATE EXTENSION prelevel;' . slurp_file('test/lib/twin.sql') . <<'END');
CREATE TABLE shredded (id int PRIMARY KEY, doc text);
CREATE TABLE plain (LIKE shredded);
SELECT prelevel.shred('shredded', 'doc');

CREATE FUNCTION nest(depth int) RETURNS text RETURN repeat('<a>', depth) || repeat('</a>', depth);
CREATE FUNCTION numbered(pattern text, count int) RETURNS text
RETURN (SELECT string_agg(format(pattern, n, n - 1), '') FROM generate_series(1, count) AS n);

CREATE FUNCTION kilobytes(field text) RETURNS int
RETURN substring(pg_read_file('/proc/self/status') FROM field || ':\s*(\d+)')::int;

CREATE FUNCTION verdict(query text) RETURNS text RETURN coalesce(
    (twin_problem(query, 'silent', 'shredded', 'plain')).problem,
    (SELECT CASE WHEN message IS NULL THEN 'served'
                 WHEN answer = 'ERROR 55000' THEN message ELSE answer END
     FROM twin_run(format(query, 'shredded'), 'error')));
END

sub load {
    my ( $document, @then ) = @_;
    return query(<<"END");
DELETE FROM shredded;
DELETE FROM plain;
INSERT INTO plain VALUES (1, $document);
INSERT INTO shredded TABLE plain;
SELECT left_to_builtin FROM prelevel.stores WHERE rel = 'shredded'::regclass;
@then
END
}

sub verdict {
    my ($path) = @_;
    return query("SELECT verdict(\$q\$SELECT xpath($path, doc::xml) FROM %1\$s\$q\$)");
}

sub check_document {
    my ( $name, $document, $expected ) = @_;
    is( load($document), $expected eq 'served' ? 0 : 1, "$name: the write succeeds" );
    like( verdict(q{'count(/*/node())'}), qr/$expected/, "$name: $expected" );
    return;
}

check_document( 'depth 254',     'nest(254)',    'served' );
check_document( 'depth 255',     'nest(255)',    'more than 254 deep' );
check_document( 'depth 100,000', 'nest(100000)', 'ERROR 2200' );

for (
    [ 'element names',          '<e%s/>',             32_767 ],
    [ 'attribute names',        '<r a%s=""/>',        16_384 ],
    [ 'namespace declarations', '<r xmlns:p="u:%s"/>', 8191 ],
    [ 'instruction targets',    '<?p%s x?>',          4092 ]
  )
{
    my ( $name, $pattern, $most ) = @{$_};
    check_document( "$_ $name", "'<r>' || numbered('$pattern', $_) || '</r>'",
        $_ == $most ? 'served' : 'too many distinct names' )
      for $most, $most + 1;
}

check_document( 'text of 10 MB', q{'<r>' || repeat('x', 10000000) || '</r>'}, 'served' );
check_document( 'longer text', q{'<r>&amp;' || repeat('x', 10000000) || '</r>'},
    'too large|ERROR 2200' );

sub entities {
    my ( $first, $levels, $body ) = @_;
    my $next = '<!ENTITY e%1$s "' . '&e%2$s;' x 10 . '">';
    return "'<!DOCTYPE r [<!ENTITY e0 \"' || $first || '\">'"
      . " || coalesce(numbered('$next', $levels), '') || ']>' || $body";
}

sub defaults {
    my ( $declaration, $body ) = @_;
    return qq{'<!DOCTYPE r [<!ATTLIST a' || numbered(' $declaration', 100)}
      . qq{ || '><!ENTITY e "<a/>">]><r>' || $body || '</r>'};
}

# The casts to xml expand entities themselves, so only the write is tried on these.
my %bombs = (
    'nested entities'                 => entities( q{'ha'}, 12, q{'<r>&e12;</r>'} ),
    'nested entities in an attribute' => entities( q{'ha'}, 12, q{'<r a="&e12;"/>'} ),
    'nested empty entities'           => entities( q{''},   12, q{'<r>&e12;</r>'} ),
    'a long entity, often'            =>
      entities( q{repeat('x', 100000)}, 0, q{'<r>' || repeat('&e0;', 100000) || '</r>'} ),
    'a long entity in many attributes' =>
      entities( q{repeat('x', 100000)}, 0, q{'<r>' || repeat('<a b="&e0;"/>', 100000) || '</r>'} ),
    'an entity that contains itself' => entities( q{'&e0;'}, 0, q{'<r>&e0;</r>'} ),
    'attribute defaults' => defaults( 'a%s CDATA "x"',        q{repeat('<a/>', 200000)} ),
    'namespace defaults' => defaults( 'xmlns:p%s CDATA "u:"', q{repeat('<a/>', 200000)} ),
    'elements in an entity' =>
      entities( q{repeat('<a/>', 1000)}, 0, q{'<r>' || repeat('&e0;', 2400) || '</r>'} ),
    'defaults in an entity' => defaults( 'a%s CDATA "x"', q{repeat('&e;', 200000)} ),
);
for my $name ( sort keys %bombs ) {
    my ( $refused, $peak ) = split /\n/, load( $bombs{$name}, q{SELECT kilobytes('VmHWM')} );
    is( $refused, 1, "$name: written, and not held" );
    cmp_ok( $peak, '<', 200 * 1024, "$name: in little memory" );
}
check_document( 'a few defaults', defaults( 'a%s CDATA "x"', q{repeat('<a/>&e;', 100)} ), 'served' );
check_document( 'a few entities', entities( q{'ha'}, 1, q{'<r>&e1;</r>'} ), 'served' );

# The child's open() returns, and the child ends, as soon as anyone opens the pipe to read it.
my $pipe = File::Spec->rel2abs( PostgreSQL::Test::Utils::tempdir() . '/outside' );
mkfifo( $pipe, oct 600 ) or BAIL_OUT("cannot make $pipe: $!");
my $child = fork // BAIL_OUT("cannot fork: $!");
if ( $child == 0 ) {
    alarm 120;
    append_to_file( $pipe, q{} );
    _exit(0);
}
for (
    [ 'an external DTD',    qq{<!DOCTYPE r SYSTEM "$pipe"><r/>} ],
    [ 'an external entity', qq{<!DOCTYPE r [<!ENTITY e SYSTEM "file://$pipe">]><r>&e;</r>} ],
    [ 'a parameter entity', qq{<!DOCTYPE r [<!ENTITY % e SYSTEM "$pipe"> %e;]><r/>} ],
    [ 'XInclude', qq{<r><include xmlns="http://www.w3.org/2001/XInclude" href="$pipe"/></r>} ]
  )
{
    check_document( $_->[0], "'$_->[1]'", 'served' );
}
is( waitpid( $child, WNOHANG ), 0, 'nothing has opened the file' );
slurp_file($pipe) if kill 0, $child;
waitpid $child, 0;
is( $?, 0, 'and the child would have noticed' );

load(q{'<a><a>1</a></a>'});
for (
    [ 'nesting of 200',     q{repeat('(', 199) || '/a' || repeat(')', 199)},       'served' ],
    [ 'nesting of 201',     q{repeat('(', 200) || '/a' || repeat(')', 200)},       'left to the' ],
    [ 'nesting of 100,000', q{repeat('(', 100000) || '/a' || repeat(')', 100000)}, 'ERROR' ],
    [ 'nested predicates',  q{repeat('a[', 201) || '1' || repeat(']', 201)},       'left to the' ],
    [ '100,000 signs',      q{repeat('-', 100000) || '1'},    'served' ],
    [ '2,000 steps',        q{repeat('/a', 2000) || '[1]'},   'served' ],
    [ '3,500 steps',        q{repeat('/a', 3500) || '[1]'},   'more terms' ],
    [ '100,000 sums',       q{repeat('1+', 100000) || '1'},   'ERROR' ],
    [ '10,000 unions',      q{repeat('/a[1]|', 10000) || '/a'}, 'ERROR' ],
    [ 'a path of 1 MB',     q{'"' || repeat('x', 1048574) || '"'}, 'served' ],
    [ 'a longer path',      q{'"' || repeat('x', 1048575) || '"'}, 'left to the' ]
  )
{
    my ( $name, $path, $expected ) = @{$_};
    like( verdict($path), qr/$expected/, "$name: $expected" );
}

sub check_cancel {
    my ( $name, $sql ) = @_;
    my ( undef, undef, $error ) = $node->psql( 'postgres',
        "SET prelevel.on_fallback = error; SET statement_timeout = '100ms'; $sql" );
    like( $error, qr/canceling statement due to statement timeout/, "$name can be cancelled" );
    return;
}

# The whole value would take over 5,000 rows of the store.
my $written = query(<<'END');
CREATE TABLE large (id int PRIMARY KEY, doc text);
INSERT INTO large VALUES (1, '<r>' || repeat('<a b="c">d</a>', 3000000) || '</r>');
BEGIN;
SET LOCAL statement_timeout = '100ms';
DO $$ BEGIN
    INSERT INTO shredded SELECT 2, doc FROM large;
EXCEPTION WHEN query_canceled THEN
END $$;
RESET statement_timeout;
SELECT pg_stat_get_xact_tuples_inserted(store) FROM prelevel._store_status('shredded'::regclass, 'doc');
ROLLBACK;
END
cmp_ok( $written, '<', 5000, 'a cancel stops a write in the middle of a value' );
check_cancel( 'a build', q{SELECT prelevel.shred('large', 'doc')} );

# Each of these would run for hours.
load(q{'<r>' || numbered('<a>%s</a>', 50000) || '</r>'});
check_cancel( $_, "SELECT xpath('$_', doc::xml) FROM shredded" )
  for 'count(//a[following::a[following::a[position() mod 2 = 2] or position() = 0]])',
  'count(//a[count((. | //a)[count(. | //a) = 0]) = 1])',
  'count(//a[contains(translate(concat(., /), ., "x"), concat(/, .))])';
is( verdict(q{'count(//a)'}), 'served', 'the store is whole after the cancels' );

# libxml2 allocates outside memory contexts, so the process itself is measured.
my $growth = query(<<'END');
TRUNCATE shredded;
CREATE PROCEDURE fail_often() LANGUAGE plpgsql AS $$
DECLARE
    long text := repeat('x', 2000);
BEGIN
    FOR n IN 1..1000 LOOP
        INSERT INTO shredded VALUES
            (1, format('<!DOCTYPE r [<!ENTITY e "%s">]><r a="&e;" xml:id="%1$s">&e;<%1$s></r>', long)),
            (2, format('<r xmlns:p="u:%s">%s</r>', long, nest(255))), (3, '<r/>');
        PERFORM xpath(format('/r["%s"]/.|%s', long, repeat('(', 201) || 'a' || repeat(')', 201)),
                      doc::xml), xpath(format('"%s" = (id("a"))[1]', long), doc::xml)
        FROM shredded WHERE id = 3;
        BEGIN
            PERFORM xpath(format('/r["%s"][', long), doc::xml) FROM shredded WHERE id = 3;
        EXCEPTION WHEN data_exception OR internal_error OR SQLSTATE '10608' THEN
        END;
        DELETE FROM shredded;
        COMMIT;
    END LOOP;
END $$;
CALL fail_often();
SELECT kilobytes('VmData') AS before \gset
CALL fail_often();
SELECT kilobytes('VmData') - :before;
END
cmp_ok( $growth, '<', 1024, 'failing shreds and compiles do not grow the backend' );

$node->stop;
done_testing();
