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
        $node->safe_psql('newer', "BEGIN; CALL on_both(\$s\$$statements\$s\$); SELECT compared('$table'); ROLLBACK"),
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

done_testing();
