#!/usr/bin/perl
# Random writes keep a shredded table, its store and a plain twin in step.
#
#   PRELEVEL_SEED    the first round's seed (1); each later round takes the next number
#   PRELEVEL_ROUNDS  how many rounds to run (4)
use strict;
use warnings;

use Prelevel::Property qw(start_server query literal);
use Prelevel::Random   qw(chance between pick weighted repeat);
use Test::More;

my $first_seed = $ENV{PRELEVEL_SEED}   // 1;
my $rounds     = $ENV{PRELEVEL_ROUNDS} // 4;

# Whether the round's key is deferrable, and the one key that a nest of statements works on.
my ( $deferrable, $focus );

sub key    { return $focus // between( 1, 8 ) }
sub letter { return pick( qw(a a a a b b), 'c' ) }

sub value {
    my @sizes = ( qw(small small small compressed toasted), 'blocks' );
    return weighted(
        40 => sub {
            sprintf q{doc('%s', '%s')}, letter(),
              $focus ? pick( @sizes[ 0, 1, 5 ] ) : pick(@sizes);
        },
        4 => sub { '(SELECT doc FROM t WHERE id = ' . between( 1, 8 ) . ')' },
        3 => sub { 'NULL::xml' },
        1 => sub {
            pick( q{'<r/><r/>'::xml}, q{xmlconcat(doc('a', 'blocks'), '<r/>')} );
        },
    );
}

# Only one row if statements nest, because the twins need not visit rows in the same order.
sub rows {
    return 'id = ' . key() if $focus || chance(0.5);
    return pick(
        'id % 2 = 0',
        'id > ' . key(),
        sprintf q{xpath_exists('/r[v = "%s"]', doc)}, letter()
    );
}

sub new_rows {
    my $first = key();
    return 'VALUES ' . join ', ',
      map { "($_, " . value() . ')' }
      $first .. $first + ( $focus ? 0 : pick( 0, 0, 2 ) );
}

sub upsert {
    return 'INSERT INTO t ' . new_rows() if !$focus && chance(0.1);
    return
        'INSERT INTO t SELECT * FROM ('
      . new_rows()
      . ') AS s (id, doc) WHERE id NOT IN (SELECT id FROM t)'
      if $deferrable;
    return
        'INSERT INTO t '
      . new_rows()
      . ' ON CONFLICT (id) DO '
      . pick(
        'NOTHING',
        'UPDATE SET n = t.n + 1',
        ('UPDATE SET doc = excluded.doc') x 2
      );
}

sub key_change {
    my $target = between( 1, 10 );
    return 'UPDATE t SET id = 11 - id' if $deferrable && !$focus && chance(0.5);
    return
        "UPDATE t SET id = $target"
      . pick( q{}, ', doc = ' . value() )
      . ' WHERE id = '
      . key()
      . " AND $target NOT IN (SELECT id FROM t)";
}

sub merge {
    return
        'MERGE INTO t USING ('
      . new_rows()
      . ') AS s (id, doc) ON t.id = s.id'
      . ' WHEN MATCHED AND t.n % 2 = 1 THEN DELETE WHEN MATCHED THEN UPDATE SET doc = s.doc'
      . ' WHEN NOT MATCHED THEN INSERT VALUES (s.id, s.doc)';
}

sub row_write {
    return weighted(
        5 => \&upsert,
        4 => sub { 'UPDATE t SET doc = ' . value() . ' WHERE ' . rows() },
        1 => sub { 'UPDATE t SET doc = doc::text::xml WHERE ' . rows() },
        3 => sub { 'UPDATE t SET n = n + 1 WHERE ' . rows() },
        2 => \&key_change,
        2 => sub { 'DELETE FROM t WHERE ' . rows() },
    );
}

# The inner statements run while the outer one's event is queued.
sub nest {
    my ($depth) = @_;
    return row_write() if $depth == 0;
    my $inner = join '; ', repeat( 1, 2, sub { nest( $depth - 1 ) } );
    return
        row_write()
      . ' RETURNING '
      . pick(qw(perform perform perform undone)) . '('
      . literal($inner) . ')';
}

sub write_statement {
    undef $focus;
    return weighted(
        20  => \&row_write,
        4   => \&merge,
        10  => sub { $focus = key(); nest( between( 1, 3 ) ) },
        4   => sub { q{DELETE FROM t WHERE doc IS NOT DOCUMENT} },
        0.3 => sub { 'TRUNCATE t' },
    );
}

sub check {
    return q{SELECT 'checked ' || coalesce(store_problems(), 'alike');};
}

sub block {
    my ($depth) = @_;
    return repeat(
        1, 4,
        sub {
            weighted(
                6 => sub {
                    'SELECT write_both(' . literal( write_statement() ) . ');';
                },
                1              => \&check,
                $depth ? 1 : 0 => sub {
                    return (
                        'SAVEPOINT s;',
                        block( $depth - 1 ),
                        pick( 'ROLLBACK TO s;', q{} ),
                        'RELEASE s;'
                    );
                },
            );
        }
    );
}

sub transaction {
    return ( block(0), check() ) if chance(0.3);
    return (
        'BEGIN;',
        block(2),
        pick(qw(COMMIT; COMMIT; COMMIT; ROLLBACK;)),
        chance(0.1)
        ? q{SELECT 'VACUUM ' || oid::regclass FROM pg_class WHERE relkind = 'm' \gexec}
        : (),
        check()
    );
}

# The twin is left to the built-in without a change of settings, which would discard cached plans.
my $node = start_server( "search_path = 'public, shredded'\nenable_seqscan = off\nprelevel.in_memory = off",
    qw(twin.sql forms.sql writes.sql) );
query(<<'END');
CREATE FUNCTION write_in(schema_name text, statement text) RETURNS text
LANGUAGE plpgsql SET search_path = public AS $$
DECLARE
    count bigint;
BEGIN
    PERFORM set_config('search_path', schema_name || ', public', true);
    EXECUTE statement;
    GET DIAGNOSTICS count = ROW_COUNT;
    RETURN CASE count WHEN 0 THEN 'idle ' ELSE 'wrote ' END || count;
EXCEPTION WHEN unique_violation OR invalid_xml_document OR triggered_data_change_violation THEN
    RETURN 'refused ' || SQLSTATE;
END $$;

CREATE FUNCTION write_both(statement text) RETURNS text
LANGUAGE sql AS $$
    SELECT concat_ws(' INSTEAD OF ', actual, nullif(expected, actual) || ': ' || statement)
    FROM write_in('plain', statement) AS expected, write_in('shredded', statement) AS actual
$$;
END

for my $seed ( $first_seed .. $first_seed + $rounds - 1 ) {
    srand $seed;
    $deferrable = $seed % 3 == 0;
    my $key   = $deferrable ? 'PRIMARY KEY DEFERRABLE' : 'PRIMARY KEY';
    my $parts = $seed % 2   ? q{}                      : <<'END';
PARTITION BY HASH (id);
CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE t1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1)
END
    my $script = join "\n", <<"END", map { transaction() } 1 .. 50;
CALL on_both('DROP TABLE IF EXISTS t; CREATE TABLE t (id int $key, doc xml, n int DEFAULT 0) $parts;
    CALL shred_t()');
END
    my @lines = split /\n/, query($script);
    my @problems =
      grep { !/^(?:checked[ ]alike|(?:wrote|idle|refused)[ ]\w+)$/x } @lines;
    is( $problems[0], undef, "seed $seed: the twins agree and verify is empty" )
      or note $script;
    cmp_ok( scalar( grep { /^wrote/ } @lines ),
        '>', 30, "seed $seed: many writes change rows" );
}

$node->stop;
done_testing();
