# A server and a folder of files, for the loader's tests.
package Prelevel::Loading;

use strict;
use warnings;

use Exporter           qw(import);
use IO::Compress::Gzip qw(gzip);
use PostgreSQL::Test::Cluster;
use Test::More;

our @EXPORT_OK = qw(start_loading save outcome read_as_file declaring packed);

my $node;

# Returns the server, and the folder that save() writes to.
sub start_loading {
    $node = PostgreSQL::Test::Cluster->new('main');
    $node->init( extra => [ '--encoding=UTF8', '--locale=C' ] );
    $node->start;
    $node->safe_psql( 'postgres', 'CREATE EXTENSION prelevel' );
    return ( $node, $node->basedir );
}

sub save {
    my ( $name, $bytes ) = @_;
    my $folder = $node->basedir;
    open my $file, '>:raw', "$folder/$name" or BAIL_OUT("cannot write $name: $!");
    print {$file} $bytes;
    close $file or BAIL_OUT("cannot write $name: $!");
    return "$folder/$name";
}

# The rows, or else the error with its detail and hint.
sub outcome {
    my ($sql) = @_;
    my ( $status, $rows, $errors ) = $node->psql( 'postgres', "SET client_encoding = UTF8; $sql" );
    return $status ? $errors : $rows . $errors;
}

sub read_as_file {
    my ( $bytes, $arguments ) = @_;
    return outcome( sprintf q{SELECT prelevel.read_file('%s'%s)}, save( 'input.xml', $bytes ), $arguments // q{} );
}

sub declaring {
    my ($encoding) = @_;
    return qq{<?xml version="1.0" encoding="$encoding"?>\n};
}

sub packed {
    my ($bytes) = @_;
    gzip( \$bytes, \my $result ) or BAIL_OUT('gzip failed');
    return $result;
}

1;
