#!/usr/bin/perl
# Commands that sweep a database are harmless, instant commands build nothing, and one that takes a
# store out of use gives one warning.
use strict;
use warnings;

use Prelevel::Faults  qw(sql);
use Prelevel::Routine qw(start_server new_table insert_rows messages status);
use Test::More;

my $node        = start_server( 'wal_level = logical', 'allow_in_place_tablespaces = on' );
my $ONE_WARNING = qr/\AWARNING:[^\n]*\n(?:DETAIL:[^\n]*\n)?HINT:[^\n]*\z/xms;

sub files { return sql( $node, 'TABLE store_files' ) }

sub is_silent {
    my ( $statements, $status ) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is( messages( $node, $statements ) . status($node), $status // 'ready searched', "silent: $statements" );
}

sub builds_nothing {
    my ( $statements, $status ) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $before = files();
    is_silent( $statements, $status );
    return is( files(), $before, 'and builds nothing' );
}

sql( $node, 'CREATE ROLE alice; CREATE ROLE bob; CREATE SEQUENCE numbers; GRANT CREATE ON SCHEMA public TO alice, bob' );
new_table($node);
builds_nothing($_) for (
    q{SELECT setval(oid, 1000) FROM pg_class WHERE relkind = 'S'},
    q{SELECT 'REFRESH MATERIALIZED VIEW ' || oid::regclass FROM pg_class WHERE relkind = 'm' \gexec},
    q{SELECT 'REFRESH MATERIALIZED VIEW CONCURRENTLY ' || oid::regclass FROM pg_class WHERE relkind = 'm' \gexec},
    q{SELECT format('COMMENT ON INDEX %s IS NULL', index) FROM indexes WHERE rel = newest_store('t') \gexec},
    'ALTER TABLE t OWNER TO alice; REASSIGN OWNED BY alice TO bob; DROP OWNED BY alice',
    'ALTER TABLE t ENABLE TRIGGER ALL',
    'ALTER TABLE t ENABLE TRIGGER USER, ADD extra int DEFAULT 1',
    'ALTER TABLE t DROP extra, ALTER doc SET STORAGE external, SET (fillfactor = 50)',
    'ALTER TRIGGER _prelevel_t_doc ON t RENAME TO other_name',
    'ALTER TABLE t RENAME doc TO body; ALTER TABLE t RENAME body TO doc; ALTER TABLE t RENAME id TO "key"; ALTER TABLE t RENAME "key" TO id',
    'CREATE UNIQUE INDEX CONCURRENTLY u ON t (id); ALTER TABLE t DROP CONSTRAINT t_pkey, ADD PRIMARY KEY USING INDEX u',
    'REINDEX TABLE CONCURRENTLY t',
    'BEGIN; SET LOCAL client_min_messages = error; ALTER TABLE t DISABLE TRIGGER ALL; ROLLBACK',
);
is_silent($_) for 'REINDEX DATABASE postgres', 'REINDEX SCHEMA CONCURRENTLY prelevel', 'CLUSTER t USING u; CLUSTER', 'VACUUM FULL';
is_silent(q{CREATE TABLESPACE space LOCATION ''; ALTER TABLE ALL IN TABLESPACE pg_default SET TABLESPACE space});
is( sql( $node, q{SELECT count(*) FROM pg_class WHERE relname ~ '^_store_' AND reltablespace <> 0} ), 6, 'the store moves with its table' );
is_silent("ALTER $_ ALL IN TABLESPACE space SET TABLESPACE pg_default") for 'MATERIALIZED VIEW', 'INDEX', 'TABLE';
is( sql( $node, q{SET prelevel.on_fallback = error; SELECT count(xpath('/r', doc)) FROM t} ), 30, 'calls are still served' );

# Each command, with the state that it leaves.
my %losses = (
    'ALTER TABLE t DISABLE TRIGGER ALL'                              => 'disabled',
    'ALTER TABLE t DISABLE TRIGGER USER, DROP CONSTRAINT t_pkey'     => 'disabled',
    'ALTER TABLE t ENABLE REPLICA TRIGGER _prelevel_truncate'        => 'disabled',
    'DROP TRIGGER _prelevel_t_doc ON t'                              => 'disabled',
    'ALTER TABLE t DROP CONSTRAINT t_pkey'                           => 'keyless',
    'ALTER TABLE t DROP id; ALTER TABLE t ADD id int'                => 'keyless',
    'ALTER TABLE t ALTER doc TYPE text'                              => 'incomplete',
    q{SELECT 'DROP INDEX ' || string_agg(index::text, ', ') FROM indexes WHERE rel = newest_store('t') \gexec} => 'damaged',
);
for my $command ( sort keys %losses ) {
    new_table($node);
    like( messages( $node, $command ), $ONE_WARNING, "one warning: $command" );
    builds_nothing( insert_rows( 51, 53 ) . '; ALTER TABLE t ENABLE TRIGGER ALL, ADD extra int', "$losses{$command} scanned" );
}

sql( $node, <<'END' );
DROP TABLE t;
CREATE TABLE t (id int PRIMARY KEY, doc xml, other xml) PARTITION BY HASH (id);
SELECT format('CREATE TABLE t%s PARTITION OF t FOR VALUES WITH (MODULUS 3, REMAINDER %1$s)', generate_series(0, 2)) \gexec
SELECT prelevel.shred('t', 'doc'), prelevel.shred('t', 'other');
END
sql( $node, insert_rows( 1, 30 ) );
builds_nothing('ALTER TABLE t ENABLE TRIGGER ALL; ALTER TABLE t1 ENABLE TRIGGER ALL; ALTER TABLE t ADD n int');
sql( $node, 'ALTER TABLE t DETACH PARTITION t2' );
is_silent('ALTER TABLE t ATTACH PARTITION t2 FOR VALUES WITH (MODULUS 3, REMAINDER 2)');
my $said = messages( $node, 'ALTER TABLE t DISABLE TRIGGER ALL' );
like( $said, $ONE_WARNING,                       'six stores go out of use with one warning' );
like( $said, qr/5[ ]other.*reshred[(]'public[.]t',/xms, 'which counts them, and names the parent' );

# The store is kept while the table has no key, whatever the key's columns then hold.
sql( $node, <<'END' );
DROP TABLE t;
CREATE TABLE t (id text, doc xml, n int NOT NULL DEFAULT 0);
CREATE UNIQUE INDEX u ON t (id);
CREATE UNIQUE INDEX ON t (n) WHERE n > 0;
CREATE UNIQUE INDEX ON t ((id || n));
END
like( messages( $node, q{SELECT prelevel.shred('t', 'doc')} ), qr/ERROR:.*no[ ]primary[ ]key/xms,
    'an index that allows NULL, is partial or has an expression is no key' );
is_silent( insert_rows( 1, 30 ) . q{; ALTER TABLE t ALTER id SET NOT NULL; SELECT prelevel.shred('t', 'doc'); DROP INDEX t_expr_idx} );
like( messages( $node, 'ALTER TABLE t ALTER id DROP NOT NULL' ), $ONE_WARNING, 'a key that allows NULL is lost' );
builds_nothing( q{INSERT INTO t VALUES (NULL, document(1)), (NULL, document(3))}, 'keyless scanned' );
builds_nothing(q{UPDATE t SET id = md5(doc::text) WHERE id IS NULL; ALTER TABLE t ALTER id SET NOT NULL});
like( messages( $node, 'DROP INDEX CONCURRENTLY u' ), $ONE_WARNING, 'and so is one whose index is dropped' );
builds_nothing( <<'END', 'keyless scanned' );
INSERT INTO t VALUES (document(1), document(4)), (repeat('x', 100000), document(5)), ('1', document(1));
END
builds_nothing(<<'END');
UPDATE t SET id = length(id) WHERE length(id) > 100;
DELETE FROM t WHERE id = '1';
CREATE UNIQUE INDEX u ON t (id);
END
is( sql( $node, q{SELECT * FROM prelevel.verify('t', 'doc')} ), q{}, 'the store has followed NULL, overlong and equal keys' );

new_table( $node, 'UNLOGGED' );
is_silent( q{SELECT 'TRUNCATE ' || string_agg(oid::regclass::text, ', ') FROM pg_class WHERE relpersistence = 'u' AND relkind = 'r' \gexec}
      . "\n" . insert_rows( 1, 30 ) );
is_silent('VACUUM FULL');
like( messages( $node, q{SELECT 'TRUNCATE ' || newest_store('t') \gexec} ), $ONE_WARNING, 'TRUNCATE of an unlogged store alone warns' );
is( status($node), 'incomplete scanned', 'and takes it out of use' );

new_table($node);
is_silent(q{SELECT prelevel.shred('t', 'doc', words => true), prelevel.reshred('t', 'doc')});
like( messages( $node, q{SELECT prelevel.shred('t', 'doc')} ), qr/\AWARNING:.*word[ ]index.*words[ ]=>[ ]true/xms,
    'shred warns when it drops the word index' );
like( messages( $node, "SELECT prelevel.$_" ), qr/\AWARNING:[^\n]*did[ ]nothing[^\n]*\z/xms, "$_ warns" )
  for q{shred(NULL, 'doc')}, q{shred('t', NULL)}, q{shred('t', 'doc', NULL)}, q{reshred('t', NULL)}, q{unshred(NULL, 'doc')};

SKIP: {
    my $slot = q{SELECT pg_create_logical_replication_slot('slot', 'test_decoding')};
    skip 'the server has no test_decoding', 1 if messages( $node, $slot ) =~ /test_decoding/xms;
    sql( $node, <<'END' );
INSERT INTO t VALUES (41, document(1));
UPDATE t SET doc = document(2) WHERE id = 41;
DELETE FROM t WHERE id = 41;
VACUUM FULL t;
CALL prelevel.reshred_concurrently('t', 'doc');
TRUNCATE t;
SELECT prelevel.unshred('t', 'doc');
END
    is( sql( $node, <<'END' ), join( "\n", map {"table public.t: $_"} qw(INSERT UPDATE DELETE TRUNCATE) ), 'the filter hides all our records' );
SELECT substring(data, '^[^:]*: \w+') FROM pg_logical_slot_get_changes('slot', NULL, NULL)
WHERE data !~ '^table prelevel\._' AND data !~ '^(BEGIN|COMMIT)'
END
}

# From PostgreSQL 16 on, the role that initdb made stays a superuser.
my $first = sql( $node, 'SELECT current_user' );
sql( $node, <<'END' );
CREATE ROLE installer SUPERUSER;
CREATE ROLE heir SUPERUSER LOGIN;
DROP EXTENSION prelevel CASCADE;
SET ROLE installer;
CREATE EXTENSION prelevel;
GRANT USAGE ON SCHEMA prelevel TO bob;
END
new_table($node);
sql( $node, "ALTER TABLE t OWNER TO bob; GRANT bob TO \"$first\"" );
for my $role ( 'installer', $node->pg_version < 16 ? $first : () ) {
    sql( $node, "ALTER ROLE \"$role\" NOSUPERUSER" );
    is_silent( 'SET ROLE bob; CREATE TABLE other (id int PRIMARY KEY, n int); ALTER TABLE other DROP n; DROP TABLE other' );
    is_silent( 'SET ROLE bob; TRUNCATE t;' . insert_rows( 1, 30 ) . '; VACUUM FULL t; VACUUM t; ALTER TABLE t SET (autovacuum_enabled = off)' );
    is_silent(q{SET ROLE bob; SELECT prelevel.reshred('t', 'doc'); CALL prelevel.reshred_concurrently('t', 'doc')});
}

$node->stop;
done_testing();
