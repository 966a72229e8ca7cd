#!/usr/bin/perl
# A value that libxml2 has no memory for is never recorded as malformed.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Prelevel::Faults  qw(sql);
use Prelevel::Routine qw(start_server);
use Prelevel::Session;
use Test::More;

plan skip_all => 'this needs /proc and prlimit' if !-e '/proc/self/status' || system 'prlimit --version >/dev/null 2>&1';

my $node = start_server('max_parallel_maintenance_workers = 0');
sql( $node, <<'END' );
CREATE TABLE source (doc text);
ALTER TABLE source ALTER doc SET STORAGE external;
INSERT INTO source SELECT format('<r k="1"><a k="%s">%s</a><![CDATA[%1$s]]></r>', repeat('y', 1000000), repeat('x &amp; ', 50000));
END

for my $type (qw(xml text)) {
    sql( $node, <<"END" );
DROP TABLE IF EXISTS t, model;
CREATE TABLE model AS SELECT doc::$type FROM source;
CREATE TABLE t (id int PRIMARY KEY, doc $type);
ALTER TABLE t ALTER doc SET STORAGE external;
SELECT prelevel.shred('t', 'doc');
END
    my %outcomes;
    for my $megabytes ( 2 .. 16, 100 ) {
        my $writer = Prelevel::Session->new( $node, 'writer' );
        my $pid    = $writer->run("INSERT INTO t VALUES (-$megabytes, '<r/>') RETURNING pg_backend_pid()");
        my ($used) = slurp_file("/proc/$pid/status") =~ /^VmSize:\s*(\d+)/xms;
        system_or_bail( 'prlimit', "--pid=$pid", '--as=' . ( $used + $megabytes * 1024 ) * 1024 );
        $outcomes{ $writer->ask("INSERT INTO t SELECT $megabytes, doc FROM model") =~ s/\n.*//xmsr }++;
        $writer->quit;
    }
    my $refusals = delete $outcomes{'ERROR:  out of memory'};
    is_deeply( [ keys %outcomes ], [q{}], "$type: a write succeeds, or says that it has no memory" );
    is( sql( $node, q{SELECT * FROM prelevel.verify('t', 'doc')} ), q{}, 'the store verifies' );
    is( sql( $node, q{SELECT verdict('t')} ), 'searched', 'a search finds every row' );

    my $reasons = ( $node->psql( 'postgres',
        q{SET client_min_messages = notice; SET prelevel.on_fallback = notice;}
          . q{SELECT format('SELECT xpath(''/r/@k'', doc::xml) FROM t WHERE id = %s', id) FROM t \gexec} ) )[2];
    ok( $refusals || $reasons =~ /enough[ ]memory/xms, 'memory did run out' );
    unlike( $reasons, qr/well-formed|ERROR/xms, 'no value is called malformed' );
}

$node->stop;
done_testing();
