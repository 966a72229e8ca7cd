#!/usr/bin/perl
# Commands that PostgreSQL 15 lacks, and that so cannot be in a test with an expected file.
use strict;
use warnings;

use Prelevel::Twins qw(new_server create_twins is_served);
use Test::More;

my $node = new_server('main');
plan skip_all => 'these commands need PostgreSQL 17' if $node->pg_version < 17;
$node->start;
create_twins($node, 'newer');

sub rows_after {
    my ($statements, $table, $rows, $name) = @_;
    return is(
        $node->safe_psql('newer', 'SET prelevel.in_memory = off;'
            . "BEGIN; CALL on_both(\$s\$$statements\$s\$); SELECT compared('$table'); ROLLBACK"),
        "($rows) call: served; scan: served", $name);
}

rows_after(<<'END', 't', 12, 'MERGE changes the rows that its source lacks');
MERGE INTO t USING filled(19, 22) AS s ON t.id = s.id
WHEN NOT MATCHED BY SOURCE AND t.id <= 10 THEN DELETE
WHEN NOT MATCHED BY SOURCE THEN UPDATE SET id = -t.id, doc = '<r><k>1</k></r>'
WHEN NOT MATCHED THEN INSERT (id, doc) VALUES (s.id, s.doc)
END

rows_after(<<'END', 't', 22, 'MERGE writes through a view');
CREATE VIEW v AS SELECT id, doc FROM t;
MERGE INTO v USING filled(19, 22) AS s ON v.id = s.id
WHEN MATCHED THEN UPDATE SET doc = '<r><k>1</k></r>' WHEN NOT MATCHED THEN INSERT VALUES (s.id, s.doc)
END

is($node->safe_psql('newer', <<'END'), "DELETE|{4}|\nINSERT|{21}|{21}\nUPDATE|{7}|{20}", 'MERGE returns either side');
BEGIN;
SET LOCAL prelevel.on_fallback = silent;
INSERT INTO shredded.p SELECT * FROM filled(21, 21);
WITH merged AS (
    MERGE INTO shredded.t USING (SELECT * FROM shredded.p WHERE id >= 20) AS s
    ON xpath('/r/id/text()', t.doc)::text = xpath('/r/id/text()', s.doc)::text
    WHEN MATCHED THEN UPDATE SET doc = '<r><id>7</id></r>'
    WHEN NOT MATCHED THEN INSERT (id, doc) VALUES (s.id, s.doc)
    WHEN NOT MATCHED BY SOURCE AND xpath_exists('/r[id = 4]', t.doc) THEN DELETE
    RETURNING merge_action(), xpath('/r/id/text()', t.doc), xpath('/r/id/text()', s.doc) AS source)
SELECT * FROM merged ORDER BY 1;
ROLLBACK;
END

$node->safe_psql('newer', <<'END');
CALL on_both($$
    CREATE TABLE g (n int, id int GENERATED ALWAYS AS (n) STORED PRIMARY KEY,
        doc xml GENERATED ALWAYS AS (XMLPARSE(DOCUMENT '<r><k>' || n::text || '</k></r>')) STORED);
    INSERT INTO g VALUES (1), (2), (3)$$);
SELECT prelevel.shred('shredded.g', 'doc');
END
rows_after('ALTER TABLE g ALTER id SET EXPRESSION AS (n + 1)', 'g', 3, 'a new expression for the key');
rows_after(q{ALTER TABLE g ALTER doc SET EXPRESSION AS (XMLPARSE(DOCUMENT '<r><k>1</k></r>'))},
    'g', 3, 'a new expression for the document');

is($node->safe_psql('newer', <<'END'), '1|7', 'JSON_TABLE reads a served call');
SET prelevel.on_fallback = error;
SELECT j.* FROM shredded.t, JSON_TABLE(to_jsonb(xpath('/r/k/text()', doc)::text[]), '$[*]'
    PASSING t.id AS id COLUMNS (k int PATH '$', id int PATH '$id')) AS j WHERE t.id = 7;
END

is($node->safe_psql('newer', <<'END'), '(1,1,4,1,element,0,5)', 'COPY skips a bad node');
CREATE TEMP TABLE nodes (node prelevel.node);
COPY nodes FROM stdin (ON_ERROR ignore);
(1,1,4,1,elephant,0,5)
(1,1,4,1,element,0,5)
\.
TABLE nodes;
END

$node->safe_psql('newer', <<'END');
CREATE ROLE keeper IN ROLE pg_maintain;
GRANT USAGE ON SCHEMA shredded TO keeper;
SET ROLE keeper;
VACUUM (FULL, ANALYZE);
REINDEX SCHEMA prelevel;
CLUSTER shredded.t USING t_pkey;
END
is_served($node, 'newer', 'a role with only MAINTAIN rewrites tables and stores');

subtest 'PostgreSQL 18' => sub {
    plan skip_all => 'these commands need PostgreSQL 18' if $node->pg_version < 18;
    virtual_columns();
    old_and_new();
    keys_of_18();
    vacuum_of_children();
};

sub refuses {
    my ($statements, $message, $name) = @_;
    $node->psql('newer', "BEGIN; $statements; ROLLBACK", stderr => \my $error);
    return like($error, $message, $name);
}

sub virtual_columns {
    $node->safe_psql('newer', <<'END');
CALL on_both($$
    CREATE TABLE virtual (id int PRIMARY KEY, doc xml,
        k text GENERATED ALWAYS AS ((xpath('/r/k/text()', doc))[1]::text) VIRTUAL,
        copy xml GENERATED ALWAYS AS (doc) VIRTUAL);
    INSERT INTO virtual SELECT * FROM filled(1, 300)$$);
SELECT prelevel.shred('shredded.virtual', 'doc');
ANALYZE shredded.virtual;
END
    rows_after(q{UPDATE virtual SET id = -id WHERE k = '1'}, 'virtual', 300, 'a table with virtual columns');
    is($node->safe_psql('newer', <<'END'), "(2)\n(7)", 'a virtual column is served and searched');
SET search_path = public, shredded;
SET prelevel.on_fallback = error;
SELECT served('SELECT k FROM virtual WHERE id = 5');
SELECT indexed($$SELECT id FROM virtual WHERE xpath_exists('/r[id = 7]', copy)$$);
END
    return refuses(q{SELECT prelevel.shred('shredded.virtual', 'copy')},
        qr/cannot shred virtual generated column "copy"/, 'but is not shredded itself');
}

sub old_and_new {
    my $returning = q{RETURNING xpath('/r/id/text()', old.doc), xpath('/r/id/text()', new.doc)};
    my $new = q{'<r><id>0</id></r>'};
    my @statements = (
        [ "UPDATE t SET doc = $new WHERE id = 5", '{5}|{0}' ],
        [ 'UPDATE t SET id = 50 WHERE id = 5', '{5}|{5}' ],
        [ "UPDATE p SET id = 50, doc = $new WHERE id = 5", '{5}|{0}' ],
        [ 'DELETE FROM t WHERE id = 5', '{5}|' ],
        [ "INSERT INTO t (id, doc) VALUES (50, $new)", '|{0}' ],
        [ "INSERT INTO t (id, doc) VALUES (5, $new) ON CONFLICT (kind, id) DO UPDATE SET doc = excluded.doc", '{5}|{0}' ],
        [ "CREATE VIEW v AS SELECT id, doc FROM t; UPDATE v SET doc = $new WHERE id = 5", '{5}|{0}' ]);
    for my $case (@statements) {
        my ($statement, $rows) = @{$case};
        is($node->safe_psql('newer', <<"END"), "$rows\n$rows", "OLD and NEW of $statement");
BEGIN; SET LOCAL search_path = shredded; $statement $returning; ROLLBACK;
BEGIN; SET LOCAL search_path = shredded; SET LOCAL prelevel.enable = off; $statement $returning; ROLLBACK;
END
    }
    return like($node->safe_psql('newer', "EXPLAIN VERBOSE DELETE FROM shredded.t $returning"),
        qr/prelevel[.]_xpath[(][^,]*, old[.]doc/, 'a call on OLD is rewritten');
}

sub keys_of_18 {
    my $temporal = <<'END';
CREATE TABLE timed (id int NOT NULL, span int4range NOT NULL DEFAULT '[1,2)',
    during int4range GENERATED ALWAYS AS (int4range(id, id + 1)) STORED, doc xml,
    PRIMARY KEY (span, during WITHOUT OVERLAPS))
END
    refuses("$temporal; SELECT prelevel.shred('timed', 'doc')", qr/WITHOUT OVERLAPS cannot be used/,
        'a temporal key is not enough');
    $node->safe_psql('newer', <<"END");
CALL on_both(\$\$$temporal; CREATE UNIQUE INDEX ON timed (id);
    INSERT INTO timed (id, doc) SELECT * FROM filled(1, 20)\$\$);
SELECT prelevel.shred('shredded.timed', 'doc');
END
    rows_after('DELETE FROM timed WHERE id = 3', 'timed', 19, 'a unique index beside it is');

    $node->safe_psql('newer', <<'END');
CALL on_both($$
    CREATE TABLE loose (id int UNIQUE, doc xml);
    INSERT INTO loose SELECT nullif(id, 1), doc FROM filled(1, 20);
    ALTER TABLE loose ADD CONSTRAINT filled NOT NULL id NOT VALID$$);
END
    refuses(q{SELECT prelevel.shred('shredded.loose', 'doc')}, qr/has no primary key/,
        'a column that may still hold NULLs is no key');
    $node->safe_psql('newer', <<'END');
CALL on_both('DELETE FROM loose WHERE id IS NULL; ALTER TABLE loose VALIDATE CONSTRAINT filled');
SELECT prelevel.shred('shredded.loose', 'doc');
END
    rows_after('ALTER TABLE loose RENAME CONSTRAINT filled TO checked', 'loose', 19, 'a validated one is');
    return is($node->safe_psql('newer', <<'END'), 'keyless', 'until the constraint is dropped');
BEGIN;
ALTER TABLE shredded.loose DROP CONSTRAINT filled;
SELECT state FROM prelevel.stores WHERE rel = 'shredded.loose'::regclass;
ROLLBACK;
END
}

sub vacuum_of_children {
    my $count = q{SELECT pg_stat_get_vacuum_count((prelevel._store_status('child'::regclass, 'doc')).store)};
    return is($node->safe_psql('newer', <<"END"), "0\n1", 'VACUUM takes the stores of children, unless it says ONLY');
CREATE TABLE parent (id int, doc xml);
CREATE TABLE child (PRIMARY KEY (id)) INHERITS (parent);
DO \$\$ BEGIN PERFORM prelevel.shred('child', 'doc'); END \$\$;
VACUUM ONLY parent;
$count;
VACUUM parent;
$count;
END
}

done_testing();
