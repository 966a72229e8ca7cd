#!/usr/bin/perl
# A bulk write lets the value index's pending list grow, and its transaction empties the list.
use strict;
use warnings;

use Prelevel::Twins qw(new_server);
use Test::More;

my $node = new_server('main');
$node->append_conf('postgresql.conf', "max_prepared_transactions = 1\nautovacuum = off");
$node->start;
$node->safe_psql('postgres', <<'END');
CREATE EXTENSION prelevel;
CREATE EXTENSION pgstattuple;
CREATE FUNCTION pending() RETURNS text LANGUAGE sql AS $$
    SELECT CASE WHEN pending_pages = 0 THEN 'empty' WHEN pending_pages <= 33 THEN 'short' ELSE 'long' END
    FROM prelevel._store_status(to_regclass('t'), 'doc'),
        pgstatginindex((store::regclass || '_value')::regclass)
$$;
END

my $create = q{CREATE %s TABLE t (id int PRIMARY KEY, doc xml); SELECT FROM prelevel.shred('t', 'doc')};
my $fill = 'INSERT INTO t SELECT i, xmlelement(name n, i) FROM generate_series(1, 15000) i;';
my $pending = 'SELECT pending();';
my $search = q{SELECT id FROM t WHERE xpath_exists('/n[. = 14000]', doc);};

sub prints {
    my ($name, $script, $expected, $persistence) = @_;
    my $output = $node->safe_psql('postgres',
        sprintf($create, $persistence // q{})
          . "\\gset\nSET enable_seqscan = off; SET prelevel.on_fallback = error;\n"
          . "$script\nDROP TABLE IF EXISTS t");
    return is(join(q{ }, split q{ }, $output), $expected, $name);
}

prints('a commit empties it', "BEGIN; $fill $pending COMMIT; $pending $search", 'long empty 14000');
prints('so does a search', "BEGIN; $fill $pending $search $pending COMMIT;", 'long 14000 empty');
prints('on a temporary table too', "BEGIN; $fill $pending COMMIT; $pending $search", 'long empty 14000', 'TEMP');
prints(
    'and before a transaction is prepared',
    "BEGIN; $fill PREPARE TRANSACTION 'p'; $pending COMMIT PREPARED 'p'; $search",
    'empty 14000');
prints(
    'and after a rollback to a savepoint',
    "BEGIN; SAVEPOINT s; $fill ROLLBACK TO s; $pending COMMIT; $pending $search",
    'long empty');
prints(
    'after a rollback the next write empties it',
    "BEGIN; $fill ROLLBACK; $pending INSERT INTO t VALUES (1, '<n>14000</n>'); $pending $search",
    'long empty 1');
prints(
    'the commit passes over an index that was replaced',
    "BEGIN; $fill SELECT FROM prelevel.reshred('t', 'doc') \\gset\n COMMIT; $search", '14000');
prints(
    'or rolled back',
    "BEGIN; SAVEPOINT s; SELECT FROM prelevel.reshred('t', 'doc') \\gset\n $fill ROLLBACK TO s; COMMIT; $pending",
    'empty');
prints('small writes keep it short', <<"END", 'short');
BEGIN;
DO \$\$ BEGIN FOR i IN 1 .. 8000 LOOP INSERT INTO t VALUES (i, xmlelement(name n, i)); END LOOP; END \$\$;
$pending
COMMIT;
END
prints('the settings are as they were', "$fill SHOW work_mem; SHOW gin_pending_list_limit;", '4MB 4MB');

done_testing();
