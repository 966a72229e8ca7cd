#!/usr/bin/perl
# The JDBC driver's prepared statements are served, and nodes survive the trip through it.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Prelevel::Clients qw(start_server check_client);
use Test::More;

my @PROGRAM = ( '-cp', '/usr/share/java/postgresql.jar', 'test/clients/WithJdbc.java' );

# A launch from source takes no options for the compiler.
command_ok( [ qw(javac -Xlint:all -Werror -d), PostgreSQL::Test::Utils::tempdir(), @PROGRAM ],
    'the client compiles without warnings' );

my ( $node, $password ) = start_server();
check_client( $node, $password, 'java', @PROGRAM );

$node->stop;
done_testing();
