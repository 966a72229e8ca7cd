#!/usr/bin/perl
# Databases that are not UTF8 answer as the built-in does. It hands libxml2 the server's bytes, so
# most of what matters is bytes that are valid both in that encoding and in UTF-8, or in only one.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init( extra => [ '--encoding=UTF8', '--locale=C' ] );
$node->append_conf( 'postgresql.conf', <<'END');
shared_preload_libraries = prelevel
client_min_messages = error
log_min_messages = fatal
log_statement = none
enable_seqscan = off
jit = off
END
$node->start;

# An e with an acute accent in the encoding, and the name by which XML knows the encoding.
my %encodings = (
    LATIN1    => [ "\xE9",         'ISO-8859-1' ],
    SQL_ASCII => [ "\xE9",         'ISO-8859-1' ],
    EUC_JP    => [ "\x8F\xAB\xB1", 'EUC-JP' ],
);

# Valid in all three and in UTF-8: the same letter, and two characters that EUC_JP reads as three.
my $utf8 = "\xC3\xA9";
my $wide = "\xE4\xB8\xAD\xE4\xB8\xAD";

my $setup = <<'END';
CREATE TABLE text_shredded (id int PRIMARY KEY, doc text);
CREATE TABLE text_plain (LIKE text_shredded);
SELECT prelevel.shred('text_shredded', 'doc');

CREATE FUNCTION if_xml(document text) RETURNS text LANGUAGE plpgsql SET prelevel.enable = off AS $$
BEGIN
    PERFORM document::xml;
    RETURN document;
EXCEPTION WHEN data_exception THEN
    RETURN NULL;
END $$;

CREATE PROCEDURE load(document text) LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM text_shredded;
    DELETE FROM text_plain;
    INSERT INTO text_plain VALUES (1, document);
    INSERT INTO text_shredded TABLE text_plain;
    CALL twin_load(if_xml(document));
END $$;

CREATE FUNCTION is_valid(message text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    PERFORM convert_from(textsend(message), current_setting('server_encoding'));
    RETURN true;
EXCEPTION WHEN character_not_in_repertoire THEN
    RETURN false;
END $$;

CREATE FUNCTION builtin_run(query text, OUT answer text, OUT message text)
LANGUAGE sql SET prelevel.enable = off AS $$ SELECT * FROM twin_run(query, 'silent') $$;

-- In lower case, how the twins came to agree; otherwise what is wrong. A scan skips a row that can only fail.
CREATE FUNCTION verdict(query text, kind text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    shredded text := replace(query, '$table', kind || '_shredded');
    expected record := builtin_run(replace(query, '$table', kind || '_plain'));
    strict_run record := twin_run(shredded, 'error');
    plan text;
    line text;
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (VERBOSE) ' || shredded LOOP
        plan := concat(plan, line);
    END LOOP;
    RETURN CASE
        WHEN expected.message IS NOT NULL AND strpos(plan, 'Custom Scan') > 0
            AND (twin_run(shredded, 'silent')).message IS NULL THEN 'skipped'
        WHEN (twin_run(shredded, 'silent')).answer <> expected.answer THEN 'DIFFERENT: ' || shredded
        WHEN NOT is_valid(plan) THEN 'INVALID PLAN: ' || shredded
        WHEN strpos(plan, 'prelevel') = 0 THEN 'NOT REWRITTEN: ' || shredded
        WHEN expected.message IS NOT NULL THEN 'failed'
        WHEN NOT is_valid(strict_run.message) THEN 'INVALID REPORT: ' || shredded
        WHEN strict_run.message IS NOT NULL THEN 'fell back'
        WHEN strpos(plan, 'Custom Scan') > 0 THEN 'scanned'
        ELSE 'served' END;
END $$;
END

sub documents {
    my ( $native, $label ) = @_;
    my @bodies = map { qq{<r a="$_"><v>$_</v><!--$_--></r>} } 'e', '&#233;', $native, $utf8;
    my @documents = ( "<r><$native/></r>", "<r><$utf8>$wide</$utf8></r>", "<r>$native</x>" );

    for my $declared ( $label, 'UTF-8', 'windows-1251' ) {
        push @documents, map { qq{<?xml version="1.0" encoding="$declared"?>$_} } @bodies;
    }
    return ( @documents, @bodies );
}

sub queries {
    my ($native) = @_;
    my @queries = map { "SELECT xpath('$_', doc::xml) FROM \$table" } '/', '/*', '//@a',
      'string-length(//v)', 'name(/*/*)', qq{substring("$wide", 2)}, "false() and $wide()";

    for my $value ( 'e', $native, $utf8, $wide ) {
        push @queries,
          "SELECT id FROM \$table WHERE xpath_exists('//$value', doc::xml)",
          qq{SELECT id FROM \$table WHERE xpath_exists('/r[v = "$value"]', doc::xml)},
          "SELECT id FROM \$table WHERE (xpath('//v/text()', doc::xml))[1]::text = '$value'",
          "SELECT x.* FROM \$table, XMLTABLE('/r' PASSING (doc::xml) COLUMNS v text, "
          . qq{n xml PATH 'v', a text PATH '\@a', same bool PATH 'v = "$value"') AS x};
    }
    return @queries;
}

for my $encoding ( sort keys %encodings ) {
    my ( $native, $label ) = @{ $encodings{$encoding} };
    my $queries = join q{,}, map { "\$q\$$_\$q\$" } queries($native);
    my %counts;

    $node->safe_psql( 'postgres',
        qq{CREATE DATABASE "$encoding" ENCODING '$encoding' TEMPLATE template0} );
    local $ENV{PGCLIENTENCODING} = $encoding;
    $node->safe_psql( $encoding,
        'CREATE EXTENSION prelevel;' . slurp_file('test/lib/twin.sql') . $setup );

    my $script = join q{}, map { <<"END" } documents( $native, $label );
CALL load('$_');
SELECT CASE WHEN v ~ '^[a-z]' THEN v ELSE v || ' on $_' END
FROM unnest(ARRAY[$queries]) AS q, unnest('{twin, text}'::text[]) AS kind, verdict(q, kind) AS v;
END
    $counts{$_}++ for split /\n/, $node->safe_psql( $encoding, $script );
    note map { "$_: $counts{$_}\n" } sort keys %counts;

    is_deeply( [ grep { /^[A-Z]/ } sort keys %counts ], [], "$encoding: the twins agree" );
    cmp_ok( $counts{$_} // 0, '>', 50, "$encoding: many queries $_" )
      for 'served', 'scanned', 'fell back', 'failed';
}

# Read as UTF-8 this is a document, but WIN1252 has no character for its byte 0x81.
{
    local $ENV{PGCLIENTENCODING} = 'WIN1252';
    $node->safe_psql( 'postgres', q{CREATE DATABASE windows ENCODING 'WIN1252' TEMPLATE template0} );
    $node->safe_psql( 'windows',
        'CREATE EXTENSION prelevel;' . slurp_file('test/lib/twin.sql') . $setup );
    is( $node->safe_psql( 'windows', <<"END"), "failed\nserved", 'text with no UTF-8 form is stored' );
CALL load('<r>' || repeat('x', 20000) || '\xC3\x81</r>');
SELECT verdict('SELECT xpath(''count(/r)'', doc::xml) FROM \$table', 'text');
CALL load('<r>' || repeat('x', 20000) || '$utf8</r>');
SELECT verdict('SELECT xpath(''count(/r)'', doc::xml) FROM \$table', 'text');
END
}

$node->stop;
done_testing();
