# Runs a program of test/clients against a new server, and judges the lines that it prints.
# Their fields are separated by tabs:
#
#   indexed NAME ROWS TWIN'S-ROWS PLAN    one execution, which must have searched the store
#   served  NAME ROWS TWIN'S-ROWS PLAN    one execution, whose calls must have read the store
#   equal   NAME ACTUAL EXPECTED
package Prelevel::Clients;

use strict;
use warnings;
use Exporter 'import';
use IPC::Run;
use List::Util qw(uniq);

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT_OK = qw(start_server check_client);

# Returns the server, and the password of its role "client".
sub start_server {
    open my $random, '<:raw', '/dev/urandom' or die "/dev/urandom: $!";
    read $random, my $bytes, 16 or die "/dev/urandom: $!";
    close $random;
    my $password = unpack 'H*', $bytes;

    my $node = PostgreSQL::Test::Cluster->new('main');
    $node->init( extra => [ '--encoding=UTF8', '--locale=C' ] );

    # The twin is left to the built-in without a change of settings, which would discard the plans
    # of the clients' prepared statements.
    $node->append_conf( 'postgresql.conf', <<'END');
shared_preload_libraries = prelevel
prelevel.in_memory = off
listen_addresses = '127.0.0.1'
jit = off
END

    # Every user of the machine can reach a TCP port, so nobody is trusted there.
    unlink $node->data_dir . '/pg_hba.conf';
    $node->append_conf( 'pg_hba.conf', <<'END');
local all all trust
host postgres client 127.0.0.1/32 scram-sha-256
END
    $node->start;
    $node->safe_psql( 'postgres',
        "CREATE ROLE client LOGIN PASSWORD '$password';"
          . slurp_file('test/clients/orders.sql') );
    return $node, $password;
}

# on_fallback = error is silent about a call that was never rewritten, so the plan has to show it.
sub used_store {
    my ( $handling, $plan ) = @_;
    return $plan =~ /prelevel[.]_(?:xpath|xmlexists|stored)/x
      && ( $handling eq 'served'
        || $plan =~ /Store[ ]Searches:[ ]1/x && $plan !~ /Whole-Table/x );
}

sub check_executions {
    my ( $name, @executions ) = @_;
    my @rows = map { $_->[2] } @executions;
    is_deeply( \@rows, [ map { $_->[3] } @executions ], "$name: the twin's rows" );
    cmp_ok( scalar( uniq grep { length } @rows ), '>', 1, "$name: they follow the parameters" );
    my ($missed) = grep { !used_store( $_->[0], $_->[4] ) } @executions;
    return is( $missed && $missed->[4], undef, "$name: $executions[0][0] every time" );
}

sub check_client {
    my ( $node, $password, @command ) = @_;
    local $ENV{PGPASSWORD} = $password;
    my ( $output, $errors, %executions );
    ok( IPC::Run::run( [ @command, $node->port ], \undef, \$output, \$errors ), 'the client ends well' )
      or diag $errors;

    for my $line ( split /\n/x, $output ) {
        my @fields = split /\t/x, $line, -1;
        if ( $fields[0] eq 'equal' ) {
            is( $fields[2], $fields[3], $fields[1] );
        }
        else {
            push @{ $executions{ $fields[1] } }, \@fields;
        }
    }
    ok( scalar %executions, 'it ran queries' );
    check_executions( $_, @{ $executions{$_} } ) for sort keys %executions;
    return is( $node->safe_psql( 'postgres', q{SELECT * FROM prelevel.verify('shredded.orders', 'doc')} ),
        q{}, 'the store is sound after its writes' );
}

1;
