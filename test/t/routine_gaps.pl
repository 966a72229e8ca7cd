#!/usr/bin/perl
# A store that may have missed a write is not searched, even if nobody followed the change and all
# looks whole again. Only a build brings it back.
use strict;
use warnings;

use Prelevel::Faults  qw(sql);
use Prelevel::Routine qw(start_server new_table insert_rows messages status repair await_lock unfollowed);
use Prelevel::Session;
use Test::More;

my $node    = start_server();
my $INSERT  = insert_rows( 51, 55 );
my $INDEXES = q{FROM indexes WHERE rel = newest_store('t')};

sub set_validity {
    my ($is_valid) = @_;
    return "UPDATE pg_index SET indisvalid = $is_valid WHERE indexrelid = (SELECT index $INDEXES LIMIT 1)";
}

sub is_out_of_use {
    my ($name) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    like( status($node), qr/\A(?!ready)\w+[ ]scanned\z/xms, "$name: the store is out of use" );
    repair($node);
    return is( status($node), 'ready searched', "$name: the repair brings it back" );
}

# What comes before a write, and what takes that back afterwards.
my %detours = (
    'a disabled trigger' =>
      [ 'ALTER TABLE t DISABLE TRIGGER _prelevel_t_doc', 'ALTER TABLE t ENABLE ALWAYS TRIGGER _prelevel_t_doc' ],
    'a trigger for replicas only' =>
      [ 'ALTER TABLE t ENABLE REPLICA TRIGGER _prelevel_t_doc', 'ALTER TABLE t ENABLE ALWAYS TRIGGER _prelevel_t_doc' ],
    'triggers disabled in pg_trigger' =>
      [ map {"UPDATE pg_trigger SET tgenabled = '$_' WHERE tgrelid = 't'::regclass"} qw(D A) ],
    'an invalid index' => [ set_validity('false'), set_validity('true') ],
    'dropped indexes'  => [
        "CREATE TABLE saved AS SELECT index::text, definition $INDEXES; SELECT 'DROP INDEX ' || index FROM saved \\gexec",
        "SELECT definition FROM saved \\gexec\nDROP TABLE saved"
    ],
    'a column under another name' => [ 'ALTER TABLE t RENAME doc TO hidden', 'ALTER TABLE t RENAME hidden TO doc' ],
);
for my $name ( sort keys %detours ) {
    my ( $there, $back ) = @{ $detours{$name} };
    new_table($node);
    unfollowed( $node, $there );
    sql( $node, 'INSERT INTO t SELECT i, document(i) FROM generate_series(51, 55) AS i' );
    unfollowed( $node, $back );
    is_out_of_use($name);
}

my %changes = (
    'a rewrite'                  => 'ALTER TABLE t ALTER doc TYPE xml USING document(id + 20)',
    'a rewrite of the key'       => 'ALTER TABLE t ALTER id TYPE int USING -id',
    'a refresh of the store'     => q{SELECT 'REFRESH MATERIALIZED VIEW ' || newest_store('t') \gexec},
    'a refresh without data'     => q{SELECT format('REFRESH MATERIALIZED VIEW %s WITH NO DATA', newest_store('t')) \gexec},
    'a comment over the record'  => q{SELECT format('COMMENT ON MATERIALIZED VIEW %s IS NULL', newest_store('t')) \gexec},
    'a TRUNCATE without trigger' => 'ALTER TABLE t DISABLE TRIGGER _prelevel_truncate; TRUNCATE t;'
      . 'ALTER TABLE t ENABLE ALWAYS TRIGGER _prelevel_truncate',
);
for my $name ( sort keys %changes ) {
    new_table($node);
    unfollowed( $node, $changes{$name} );
    is_out_of_use($name);
}

# No event trigger fires for VACUUM.
new_table($node);
my $plain = Prelevel::Session->new( $node, 'plain', 'session_preload_libraries=' );
$plain->run('VACUUM FULL t');
$plain->quit;
like( messages( $node, $INSERT ), qr/\AWARNING:[^\n]*has[ ]missed[^\n]*\nHINT:[^\n]*reshred[^\n]*\z/xms,
    'after VACUUM FULL without the library, the first writer gets one warning' );
is( messages( $node, 'DELETE FROM t WHERE id = 51' ), q{}, 'and the second none' );
is_out_of_use('VACUUM FULL without the library');

is( $plain->run('ALTER TABLE t ALTER doc TYPE xml USING document(id + 20)'), q{}, 'a rewrite loads the library' );
is( status($node), 'ready searched', 'and is followed' );
$plain->quit;

for my $detour ( [ 'RENAME TO aside', 'prelevel.aside RENAME TO %s' ], [ 'SET SCHEMA public', '%s SET SCHEMA prelevel' ] ) {
    new_table($node);
    my $store = sql( $node, q{SELECT relname FROM pg_class WHERE oid = newest_store('t')} );
    like( messages( $node, "ALTER MATERIALIZED VIEW prelevel.$store $detour->[0]" ), qr/WARNING/xms, "$detour->[0] warns" );
    sql( $node, "$INSERT; ALTER MATERIALIZED VIEW " . sprintf $detour->[1], $store );
    is_out_of_use("a store after $detour->[0] and back");
}

# The writer has looked at the store before the change, and hears of it only when it takes a lock.
my ( $writer, $holder ) = map { Prelevel::Session->new( $node, $_ ) } qw(writer holder);
for my $is_valid (qw(false true)) {
    new_table($node);
    $writer->run('INSERT INTO t VALUES (50, document(3))');
    sql( $node, set_validity('false') ) if $is_valid eq 'true';
    $writer->run(q{SELECT verdict('t')});
    $holder->run('SELECT pg_advisory_lock(1)');
    $writer->start(q{INSERT INTO t VALUES (51, '<r k="1"/>') RETURNING pg_advisory_xact_lock(1)});
    await_lock( $node, $writer );
    $holder->run( set_validity($is_valid) . '; SELECT pg_advisory_unlock(1)' );
    $writer->answer;
    sql( $node, set_validity('true') );
    like( status($node), qr/\A(?:ready[ ]searched|incomplete[ ]scanned)\z/xms,
        "no write is lost when indisvalid becomes $is_valid during it" );
}

$_->quit for $writer, $holder;
$node->stop;
done_testing();
