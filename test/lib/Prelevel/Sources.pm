# A copy of the checkout, for the tests that build or change one of their own.
package Prelevel::Sources;

use strict;
use warnings;

use Exporter qw(import);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(copy_sources);

# Returns a temporary directory with all that "make install" and the test scripts need.
sub copy_sources {
    my $copy = PostgreSQL::Test::Utils::tempdir;
    system_or_bail(qw(cp -R Makefile META.json.in prelevel.control src test updates), $copy);
    return $copy;
}

1;
