#!/usr/bin/perl
# The hooks give the twin's answers wherever they are loaded, and beside whatever else is.
use strict;
use warnings;
use FindBin;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->append_conf( 'postgresql.conf', <<'END');
shared_preload_libraries = prelevel
client_min_messages = warning
search_path = 'public, shredded'
enable_seqscan = off
jit = off
END
$node->start;

my $TABLE = <<'END';
CREATE TABLE t (id int PRIMARY KEY, doc xml);
INSERT INTO t SELECT i, xmlelement(name r, xmlelement(name v, chr(97 + i % 26)))
FROM generate_series(1, 2600) AS i;
ANALYZE t;
END

# A served call, a search and an XMLTABLE.
my $QUERY = <<'END' =~ s/\s+/ /gr;
SELECT count(*), min((xpath('/r/v/text()', doc))[1]::text), max(v)
FROM t, XMLTABLE('/r' PASSING doc COLUMNS v text) WHERE xpath_exists('/r[v = "c"]', doc)
END
my $ANSWER   = '100|c|c';
my $STRICTLY = 'SET prelevel.on_fallback = error;';
my $SHRED    = q{DO $$ BEGIN PERFORM prelevel.shred('t', 'doc'); END $$;};

sub sql {
    my ( $statements, $database ) = @_;
    return $node->safe_psql( $database // 'postgres', $statements );
}

# The setting is the session's default, so that it holds after a RESET.
sub on_twin {
    my ($statements) = @_;
    local $ENV{PGOPTIONS} = '-c prelevel.enable=off';
    return sql("SET search_path = plain, public; $statements");
}

sub is_sound {
    my ($name) = @_;
    return is( sql(q{LOAD 'prelevel'; SELECT store_problems()}),
        q{}, "$name: the store is sound" );
}

sub is_served {
    my ( $output, $name ) = @_;
    like( $output, qr/Store[ ]Searches:[ ]1/x, "$name: the store is searched" );
    like( $output, qr/prelevel[.]_xpath[(]/x,  "$name: the call is rewritten" );
    return like( $output, qr/^\Q$ANSWER\E\z/mx, "$name: the answer is right" );
}

sub explained {
    my ($query) = @_;
    return "$STRICTLY EXPLAIN (ANALYZE, VERBOSE) $query; $query;";
}

sub preload {
    my ($libraries) = @_;
    $node->append_conf( 'postgresql.conf',
        "shared_preload_libraries = '$libraries'" );
    $node->restart;
    return;
}

sql(
    'CREATE EXTENSION prelevel;' . join q{},
    map { "\n\\i '$FindBin::RealBin/../lib/$_'" }
      qw(twin.sql forms.sql writes.sql)
);
sql("CALL on_both(\$\$ $TABLE CALL shred_t() \$\$)");
is( on_twin($QUERY), $ANSWER, 'the twin' );
is_served( sql( explained($QUERY) ), 'preloaded' );

subtest 'a database without the extension' => sub {
    sql('CREATE DATABASE other');
    sql( $TABLE, 'other' );
    is( sql( "$STRICTLY $QUERY", 'other' ), $ANSWER, 'the answer' );
    my $output = sql( <<'END' . explained($QUERY), 'other' );
CREATE SCHEMA prelevel;
CREATE FUNCTION prelevel._row_changed() RETURNS trigger
    LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TRIGGER lookalike AFTER INSERT OR UPDATE OR DELETE ON t
    FOR EACH ROW EXECUTE FUNCTION prelevel._row_changed('doc');
END
    unlike( $output, qr/prelevel[.)]/x,
        'a schema and a trigger with our names change no plan' );
    sql( 'DROP SCHEMA prelevel CASCADE', 'other' );
};

subtest 'CREATE, ALTER and DROP EXTENSION' => sub {
    my $create = "CREATE EXTENSION prelevel; $SHRED";
    my $drop   = 'DROP EXTENSION prelevel CASCADE;';
    my $member = 'ALTER EXTENSION prelevel %s FUNCTION prelevel._xpath;';
    my @steps  = (
        "BEGIN; $create",
        'ROLLBACK;',
        $create,
        "BEGIN; $drop",
        'ROLLBACK;',
        'ALTER EXTENSION prelevel UPDATE;',
        ( map { sprintf $member, $_ } qw(DROP ADD) ),
        $drop,
        $create,
        "BEGIN; $drop $create",
        'COMMIT;',
    );
    my $script = "$STRICTLY PREPARE q AS $QUERY; EXECUTE q;" . join q{},
      map { "$_ EXECUTE q;" } @steps;
    is(
        sql( $script, 'other' ),
        join( "\n", ($ANSWER) x ( 1 + @steps ) ),
        'a prepared statement'
    );
    is_served(
        sql(
            "PREPARE q AS $QUERY; $drop EXECUTE q; $create"
              . explained('EXECUTE q'),
            'other'
        ),
        'made anew'
    );

  # Event triggers run the query at each command of the extensions' scripts too.
    my $seen = sql( <<"END", 'other' );
DELETE FROM t WHERE id > 3;
CREATE TABLE seen (tag text, answer text);
CREATE FUNCTION watch() RETURNS event_trigger LANGUAGE plpgsql SET search_path = public AS \$\$
BEGIN INSERT INTO seen SELECT TG_TAG, q::text FROM ($QUERY) AS q; END \$\$;
CREATE EVENT TRIGGER "A" ON ddl_command_end EXECUTE FUNCTION watch();
CREATE EVENT TRIGGER "B" ON sql_drop EXECUTE FUNCTION watch();
CREATE EVENT TRIGGER z ON ddl_command_end EXECUTE FUNCTION watch();
CREATE EXTENSION pg_buffercache; $drop $create
SELECT string_agg(DISTINCT answer, ' '), bool_or(tag = 'CREATE FUNCTION') FROM seen;
SELECT count(*) FROM prelevel.verify('t', 'doc');
END
    is( $seen, "(1,c,c)|t\n0", 'queries in the middle of them' );
};

subtest 'generic plans' => sub {
    my $prepare = <<"END";
$STRICTLY SET plan_cache_mode = force_generic_plan;
PREPARE q (text, text) AS SELECT count(*), min((xpath(\$1, doc))[1]::text), max(letter(doc))
FROM t WHERE xpath_exists(\$2, doc);
END
    my $execute = q{EXECUTE q('//v/text()', '/r[v = "c"]')};
    is_served( sql( $prepare . explained($execute) ), 'paths as parameters' );
    my $script = $prepare . <<"END";
$execute; EXECUTE q('count(//*)', '//v[. = "a" or . = "z"]');
EXECUTE q(NULL, '/r'); EXECUTE q('/', NULL);
BEGIN; UPDATE t SET doc = '<r><v>c</v></r>' WHERE id = 1; $execute; ROLLBACK; $execute;
SET prelevel.enable = off; $execute; RESET prelevel.enable; $execute;
END
    is(
        sql($script),
        on_twin($script),
        'other values and writes'
    );
    is_sound('afterwards');
};

subtest 'parallel workers' => sub {
    my $parallel = <<'END';
SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off; SET cpu_tuple_cost = 1;
END
    my $output = sql( $parallel . explained($QUERY) );
    like( $output, qr/Workers[ ]Launched:[ ][1-9].*Parallel[ ]Custom[ ]Scan/sx,
        'workers scan' );
    like( $output, qr/^\Q$ANSWER\E\z/mx, 'and serve the calls' );

# The plan was made before the write, so its workers meet rows whose events are still queued.
    for my $leader (qw(on off)) {
        my $script = $parallel . <<"END";
SET parallel_leader_participation = $leader;
PREPARE q AS $QUERY; EXECUTE q; SELECT md5(look());
BEGIN;
INSERT INTO t VALUES (0, '<r><v>c</v></r>') RETURNING md5(look());
EXECUTE q; DELETE FROM t WHERE id IN (2, 28); EXECUTE q; $QUERY;
ROLLBACK;
END
        is(
            sql($script),
            on_twin($script),
            "writes, leader $leader"
        );
    }
    is_sound('afterwards');
};

for my $libraries (
    'pg_stat_statements, auto_explain, prelevel',
    'prelevel, auto_explain, pg_stat_statements'
  )
{
    subtest $libraries => sub {
        preload($libraries);
        sql(
'CREATE EXTENSION IF NOT EXISTS pg_stat_statements; SELECT pg_stat_statements_reset()'
        );
        my ( $output, $log );
        $node->psql( 'postgres', <<"END", stdout => \$output, stderr => \$log );
$STRICTLY SET pg_stat_statements.track_planning = on; SET auto_explain.log_level = warning;
SET auto_explain.log_analyze = on; SET auto_explain.log_verbose = on;
SET auto_explain.log_min_duration = 0; $QUERY
END
        is_served( "$log\n$output", 'auto_explain' );
        like(
            $log,
            qr/Table[ ]Function[ ]Scan.*rows=1[ ]loops=100/x,
            'XMLTABLE is instrumented'
        );
        is(
            sql(
q{SELECT plans, calls, rows FROM pg_stat_statements WHERE query LIKE '%XMLTABLE%'}
            ),
            '1|1|1',
            'pg_stat_statements counts it once'
        );
        is_sound('afterwards');
    };
}

subtest 'not preloaded' => sub {
    preload(q{});
    my $output = sql( explained($QUERY) );
    unlike( $output, qr/prelevel[.)]/x, 'nothing is rewritten' );
    like( $output, qr/^\Q$ANSWER\E\z/mx, 'the answer is right' );
    is_served( sql( q{LOAD 'prelevel';} . explained($QUERY) ), 'after LOAD' );

# The trigger loads the library in the middle of the statement, under an open cursor.
    is( sql(<<"END"), "$ANSWER\n101|c|c\n101|c|c", 'a write loads it' );
BEGIN; PREPARE q AS $QUERY; DECLARE c CURSOR FOR $QUERY;
CALL on_both(\$\$ UPDATE t SET doc = '<r><v>c</v></r>' WHERE id = 1 \$\$);
FETCH c; EXECUTE q; COMMIT; $QUERY;
END
    is_sound('afterwards');
};

$node->stop;
done_testing();
