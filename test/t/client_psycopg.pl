#!/usr/bin/perl
# psycopg's prepared statements are served, and nodes survive the trip through it.
use strict;
use warnings;

use Prelevel::Clients qw(start_server check_client);
use Test::More;

my ( $node, $password ) = start_server();

# Debian's package is for the system's Python, which need not be first on PATH.
check_client( $node, $password, '/usr/bin/python3', 'test/clients/with_psycopg.py' );

$node->stop;
done_testing();
