# Shredded tables and their plain twins, for the tests that move a database. See test/lib/ddl.sql.
package Prelevel::Twins;

use strict;
use warnings;

use Exporter qw(import);
use PostgreSQL::Test::Cluster;
use Test::More;

our @EXPORT_OK = qw(new_server create_twins is_served);

sub new_server {
    my ($name, %options) = @_;
    my $initdb_options = delete $options{initdb_options} // [];
    my $node = PostgreSQL::Test::Cluster->new($name, %options);
    $node->init(extra => $initdb_options);
    $node->append_conf('postgresql.conf', q{shared_preload_libraries = 'prelevel'});
    return $node;
}

# The dropped column changes the column's number in a restore, and the enum the key's bytes.
sub create_twins {
    my ($node, $database) = @_;
    $node->safe_psql('postgres', "CREATE DATABASE $database");
    $node->safe_psql($database, <<'END');
CREATE EXTENSION prelevel;
\i test/lib/twin.sql
\i test/lib/forms.sql
\i test/lib/ddl.sql
CREATE TYPE kind AS ENUM ('usual');
CALL on_both($$
    CREATE TABLE t (gone int, id int, kind kind DEFAULT 'usual', doc xml, PRIMARY KEY (kind, id));
    ALTER TABLE t DROP gone;
    CREATE UNLOGGED TABLE u (id int PRIMARY KEY, doc text);
    CREATE TABLE p (id int, doc xml) PARTITION BY RANGE (id);
    CREATE TABLE p1 PARTITION OF p (PRIMARY KEY (id)) FOR VALUES FROM (0) TO (10);
    CREATE TABLE q (id int PRIMARY KEY, doc xml) PARTITION BY HASH (id);
    CREATE TABLE q0 PARTITION OF q FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE q1 PARTITION OF q FOR VALUES WITH (MODULUS 2, REMAINDER 1)$$);
SELECT prelevel.shred(rel, 'doc') FROM unnest('{t,u,p,q}'::regclass[]) AS rel;
CALL on_both($$
    CREATE TABLE p2 (doc xml, id int PRIMARY KEY);
    ALTER TABLE p ATTACH PARTITION p2 DEFAULT;
    INSERT INTO t (id, doc) SELECT * FROM filled(1, 20);
    INSERT INTO u SELECT * FROM filled(1, 20);
    INSERT INTO p SELECT * FROM filled(1, 20);
    INSERT INTO q SELECT * FROM filled(1, 20)$$);
END
    return;
}

# The tables are served as they are, and again after writes, which are undone.
sub is_served {
    my ($node, $database, $name, @tables) = @_;
    @tables = qw(t u p q) if !@tables;
    my $checks = join q{}, map { "SELECT compared('$_'); SELECT after_both('', '$_');" } @tables;
    my @expected = map { "($_) call: served; scan: served" } (20, 25) x @tables;
    my $script = "SET prelevel.in_memory = off; BEGIN; $checks ROLLBACK";
    return is($node->safe_psql($database, $script), join("\n", @expected), $name);
}

1;
