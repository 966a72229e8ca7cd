# The server of a property test, and the way to send it any Unicode text.
package Prelevel::Property;

use strict;
use warnings;

use Encode   qw(encode_utf8);
use Exporter qw(import);
use PostgreSQL::Test::Cluster;

our @EXPORT_OK = qw(start_server query literal array_of);

my $node;

# Creates the extension, and runs the named files of test/lib.
sub start_server {
    my ( $settings, @files ) = @_;
    $node = PostgreSQL::Test::Cluster->new('main');
    $node->init( extra => [ '--encoding=UTF8', '--locale=C' ] );
    $node->append_conf( 'postgresql.conf', <<"END");
shared_preload_libraries = prelevel
client_min_messages = error
log_min_messages = log
log_statement = none
jit = off
$settings
END
    $node->start;
    query( join "\n", 'CREATE EXTENSION prelevel;', map { "\\i test/lib/$_" } @files );
    return $node;
}

sub query {
    my ($sql) = @_;
    return $node->safe_psql( 'postgres', encode_utf8("SET client_encoding = UTF8; $sql") );
}

sub literal {
    my ($text) = @_;
    $text =~ s/'/''/g;
    return "'$text'" if $text !~ s/([\\\t\n\r])/sprintf '\\x%02X', ord $1/ge;
    return "E'$text'";
}

sub array_of {
    my @texts = @_;
    return 'ARRAY[' . join( q{,}, map { literal($_) } @texts ) . ']::text[]';
}

1;
