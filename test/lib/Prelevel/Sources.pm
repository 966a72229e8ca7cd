# A copy of the checkout, for the tests that build or change one of their own.
package Prelevel::Sources;

use strict;
use warnings;

use Exporter qw(import);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(copy_sources stage_other);

# Returns a temporary directory with all that "make install" and the test scripts need.
sub copy_sources {
    my $copy = PostgreSQL::Test::Utils::tempdir;
    system_or_bail(qw(cp -R Makefile META.json.in prelevel.control src test updates), $copy);
    return $copy;
}

# Builds a copy of the sources for another installation, and returns where its programs are staged.
sub stage_other {
    my ($pg_config) = @_;
    my $copy = copy_sources();
    local $ENV{PG_CONFIG} = $pg_config;
    system_or_bail('bash', '-ec', 'source "$0/test/lib/server.sh"; stage_postgres "$0"', $copy);
    return "$copy/install" . (run_command([ $pg_config, '--bindir' ]))[0];
}

1;
