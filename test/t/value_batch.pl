#!/usr/bin/perl
# A bulk write keeps its keys in memory. Whatever follows it, the index must have them in time.
use strict;
use warnings;

use Prelevel::Twins qw(new_server);
use Test::More;

my $node = new_server('main');
$node->append_conf('postgresql.conf', "max_prepared_transactions = 1\nautovacuum = off");
$node->start;

# The planner would look at the index, and so complete it, if these functions searched.
$node->safe_psql('postgres', <<'END');
CREATE EXTENSION prelevel;
CREATE EXTENSION pageinspect;
SET check_function_bodies = off;
CREATE FUNCTION store() RETURNS regclass LANGUAGE sql AS $$
    SELECT store::regclass FROM prelevel._store_status(to_regclass('t'), 'doc')
$$;
CREATE FUNCTION index_image() RETURNS text LANGUAGE sql AS $$
    SELECT md5(string_agg(get_raw_page(name, page), ''))
    FROM concat(store(), '_value') AS name, generate_series(0, pg_relation_size(name) / 8192 - 1) AS page
$$;
CREATE PROCEDURE on_store(command text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format(command, store());
END $$;
CREATE FUNCTION fill() RETURNS int LANGUAGE sql AS
    $$ INSERT INTO t SELECT i, xmlelement(name n, i) FROM generate_series(1, 9000) i; SELECT 1 $$;
CREATE FUNCTION fill_in_trigger() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM fill(); RETURN NULL; END $$;
CREATE FUNCTION fill_in_event() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM fill(); END $$;
END

my $table = 'TABLE t (id int PRIMARY KEY, doc xml)';
my $fill = 'INSERT INTO t SELECT i, xmlelement(name n, i) FROM generate_series(1, 9000) i;';
my $search = q{SELECT id FROM t WHERE xpath_exists('/n[. = 8999]', doc);};
my $verify = q{SELECT count(*) FROM prelevel.verify('t', 'doc');};
my $check = "$search $verify";

sub prints {
    my ($name, $script, $expected, $create) = @_;
    my $output = $node->safe_psql('postgres', <<"END");
@{[ $create // "CREATE $table" ]};
SELECT prelevel.shred('t', 'doc');
SET enable_seqscan = off;
SET prelevel.on_fallback = error;
$script
DROP TABLE t;
END
    return is(join(q{ }, split q{ }, $output), $expected, $name);
}

for my $key (q{}, 'ALTER TABLE t ADD FOREIGN KEY (id) REFERENCES t;') {
    prints("keys are held back until a search. $key", <<"END", '8999 f 0');
$key BEGIN; $fill
SELECT index_image() AS before \\gset
$search SELECT index_image() = :'before'; $verify
COMMIT;
END
}
prints('or until the commit', "$fill \\connect\n $check", '8999 0');
prints('also of a temporary table', "$fill $check", '8999 0', "CREATE TEMP $table");
prints('or of partitions', "$fill \\connect\n $check", '8999 0', <<"END");
CREATE $table PARTITION BY HASH (id);
CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE t1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1)
END
prints('or until it is prepared',
    "BEGIN; $fill PREPARE TRANSACTION 'p'; \\connect\n COMMIT PREPARED 'p'; $check", '8999 0');

prints('a held cursor may write at the commit',
    "BEGIN; DECLARE c CURSOR WITH HOLD FOR SELECT fill(); COMMIT; \\connect\n $check", '8999 0');
prints('a statement may write a store and then drop it', <<"END", q{}, "CREATE TEMP $table");
CREATE EVENT TRIGGER filling ON ddl_command_start WHEN TAG IN ('DROP TABLE') EXECUTE FUNCTION fill_in_event();
DROP TABLE t;
DROP EVENT TRIGGER filling;
CREATE $table;
END

prints('a released savepoint keeps them', "BEGIN; SAVEPOINT s; $fill RELEASE s; COMMIT; $check", '8999 0');
for my $undone (
    'SELECT WHERE false;',
    'UPDATE t SET doc = \'<n>0</n>\';',
    'TRUNCATE t;',
    'DROP TABLE t;',
    q{SELECT prelevel.unshred('t', 'doc');},
    q{SELECT prelevel.reshred('t', 'doc');},
    "CALL on_store('REINDEX TABLE %s'); SELECT FROM t WHERE xpath_exists('/n[. = 0]', doc);",
  )
{
    prints("they outlive the rollback of $undone",
        "BEGIN; $fill SAVEPOINT s; $undone ROLLBACK TO s; COMMIT; $check", '8999 0');
}

for my $discarded (
    "BEGIN; $fill ROLLBACK;",
    "BEGIN; SAVEPOINT s; $fill ROLLBACK TO s;",
    "BEGIN; SAVEPOINT s; SAVEPOINT inside; $fill RELEASE inside; ROLLBACK TO s;",
    "BEGIN; $fill TRUNCATE t;",
    'BEGIN; CREATE TRIGGER f BEFORE TRUNCATE ON t EXECUTE FUNCTION fill_in_trigger(); TRUNCATE t;',
  )
{
    prints("no key of a row that is gone comes later: $discarded", <<"END", 't 0');
$discarded
SELECT index_image() AS before \\gset
$search SELECT index_image() = :'before'; $verify
@{[ $discarded =~ /ROLLBACK;/xms ? q{} : 'COMMIT;' ]}
END
}

prints("a parallel worker finds a large document's last block", <<'END', 'on 1');
BEGIN;
INSERT INTO t
SELECT 1, ('<r>' || string_agg(format('<n>%s</n>', i), '') || '</r>')::xml FROM generate_series(1, 40000) i;
SELECT set_config(name, 'on', true) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SELECT (xpath('count(/r/n[. = 39999])', doc))[1] FROM t;
COMMIT;
END

done_testing();
