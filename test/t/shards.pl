#!/usr/bin/perl
# A table partitioned over two postgres_fdw shards, each of which searches its own store.
use strict;
use warnings;

use Prelevel::Faults qw(new_server sql);
use Test::More;

my $coordinator = new_server('coordinator');
my @shards      = map { new_server("shard$_") } 0, 1;

sql( $coordinator, <<'END');
CREATE EXTENSION prelevel;
CREATE EXTENSION postgres_fdw;
CREATE TABLE orders (id int NOT NULL, doc xml) PARTITION BY HASH (id);
CREATE TABLE twin AS
SELECT id, format('<o><sku>s%s</sku><qty>%s</qty><n xmlns="urn:n">%s</n></o>', id % 200, id, id % 300)::xml AS doc
FROM generate_series(1, 4000) AS id;
END
for my $number ( 0, 1 ) {
    my ( $host, $port ) = ( $shards[$number]->host, $shards[$number]->port );
    sql( $shards[$number], <<'END');
CREATE EXTENSION prelevel;
CREATE TABLE orders (id int PRIMARY KEY, doc xml);
SELECT prelevel.shred('orders', 'doc');
ALTER DATABASE postgres SET prelevel.on_fallback = error;
END
    sql( $coordinator, <<"END");
CREATE SERVER shard$number FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '$host', port '$port',
    dbname 'postgres', extensions 'prelevel', async_capable 'true', batch_size '100');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard$number;
CREATE FOREIGN TABLE orders$number PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER $number)
    SERVER shard$number OPTIONS (table_name 'orders');
END
}
sql( $coordinator, 'INSERT INTO orders TABLE twin' );
sql( $_,           'ANALYZE' ) for @shards;

my $searches =
q{(SELECT sum(idx_scan) FROM pg_stat_all_indexes WHERE indexrelname ~ '^_store_.*_value$')};

sub times_sent {
    my ( $query, $setup ) = @_;
    my $plan =
      sql( $coordinator, ( $setup // q{} ) . "; EXPLAIN (VERBOSE) $query" );
    return
      scalar grep { /Remote[ ]SQL:.*WHERE.*(?:xpath|xmlexists|query_)/xms }
      split /\n/xms, $plan;
}

sub agrees {
    my ($condition) = @_;
    my $rest        = "WHERE $condition ORDER BY id";
    my $sharded     = sql( $coordinator, "SELECT id FROM orders $rest" );
    my $plain       = sql( $coordinator, "SET prelevel.enable = off; SELECT id FROM twin $rest" );
    return is( $sharded, $plain || 'some rows', "the twin's rows: $condition" );
}

# A backend has reported its statistics by the time that it is gone.
sub searches_so_far {
    my ($shard) = @_;
    $shard->poll_query_until( 'postgres',
q{SELECT count(*) = 0 FROM pg_stat_activity WHERE application_name = 'postgres_fdw'}
    );
    return sql( $shard, "SELECT $searches" );
}

my $sku = q{xpath_exists('/o[sku = "s7"]', doc)};
for my $condition (
    $sku,
    q{xpath_exists('//n:n[. = 7]', doc, '{{n,urn:n}}')},
    q{XMLEXISTS('/o[qty > 3990]' PASSING doc)},
    qq{$sku OR xpath_exists('/o[qty = 8]', doc)},
    q{cardinality(xpath('/o[sku = "s7"]', doc)) > 0},
    q{prelevel.query_exists(doc, '/o[sku = $s]', vars => '{"s": "s7"}')},
  )
{
    my @before = map { searches_so_far($_) } @shards;
    is( times_sent("SELECT id FROM orders WHERE $condition"),
        2, "sent to both: $condition" );
    agrees($condition);
    cmp_ok( searches_so_far( $shards[$_] ),
        '>', $before[$_], "shard $_ searched its store" )
      for 0, 1;
}

for my $condition (
    q{(xpath('/o/sku/text()', doc))[1]::text = 's7'},
    q{'s7' = ANY (xpath('/o/sku/text()', doc)::text[])},
    q{prelevel.query_first(doc, '/o/sku') = 's7'},
  )
{
    is( times_sent("SELECT id FROM orders WHERE $condition"),
        0, "kept local: $condition" );
    agrees($condition);
}

sql( $coordinator,
q{CREATE FOREIGN TABLE texts (doc text) SERVER shard0 OPTIONS (table_name 'orders')}
);
is( times_sent(q{SELECT FROM texts WHERE xpath_exists('/o', doc::xml)}),
    0, 'a cast from text is kept local' );

my $prepare = 'SET plan_cache_mode = force_generic_plan;'
  . 'PREPARE q (text) AS SELECT count(*) FROM orders WHERE xpath_exists($1, doc)';
my $execute = q{EXECUTE q('/o[sku = "s7"]')};
is( times_sent( $execute, $prepare ),          2, 'a path may be a parameter' );
is( sql( $coordinator, "$prepare; $execute" ), 20, 'and finds its rows' );

is(
    times_sent(
        "SELECT id FROM orders WHERE $sku",
        'SET prelevel.enable = off'
    ),
    0,
    'postgres_fdw alone sends nothing'
);
for my $condition ( $sku, q{prelevel.query_exists(doc, '/o')} ) {
    is(
        times_sent(
            "SELECT id FROM orders WHERE $condition",
            'BEGIN; ALTER SERVER shard0 OPTIONS (DROP extensions)'
        ),
        1,
        "a server without the extensions option is not sent $condition"
    );
}

is( times_sent("DELETE FROM orders WHERE $sku"),
    2, 'a DELETE sends its condition too' );
sql( $coordinator, "DELETE FROM orders WHERE $sku" );
sql( $coordinator, "SET prelevel.enable = off; DELETE FROM twin WHERE $sku" );
agrees(q{xpath_exists('/o[qty < 300]', doc)});
is( sql( $_, q{SELECT count(*) FROM prelevel.verify('orders', 'doc')} ),
    0, 'the store is in step' )
  for @shards;

$_->stop for $coordinator, @shards;
done_testing();
