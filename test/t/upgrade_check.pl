#!/usr/bin/perl
# "make upgrade-check" accepts a right update to a made-up next version, and refuses wrong ones.
use strict;
use warnings;
use autodie;
use File::Copy qw(copy);
use File::Path qw(make_path);
use IPC::Run   qw(run);
use PostgreSQL::Test::Utils;
use Prelevel::Sources qw(copy_sources);
use Test::More;

my $NEXT    = '999.0.0';
my $CREATE  = "CREATE FUNCTION prelevel._next() RETURNS int LANGUAGE sql RETURN 1;\n";
my $COMMENT = "COMMENT ON FUNCTION prelevel._next IS 'made up';\n";
my $REVOKE  = "REVOKE ALL ON FUNCTION prelevel._next FROM PUBLIC;\n";
my $CHANGE  = $CREATE . $COMMENT . $REVOKE;

sub write_file {
    my ( $path, $text ) = @_;
    open my $file, '>', $path;
    print {$file} $text;
    close $file;
    return;
}

sub upgrade_check {
    my ( $name, $should_pass, @patterns ) = @_;
    my $passed = run( [qw(make upgrade-check FROM=HEAD)], '>&', \my $output );
    is( $passed ? 1 : 0, $should_pass, "$name: status" ) or diag $output;
    like( $output, $_, "$name: output" ) for @patterns;
    return;
}

chdir copy_sources();
delete @ENV{ 'MAKEFLAGS', grep {/^GIT_/} keys %ENV };
system_or_bail(qw(git init --quiet));
system_or_bail(qw(git add --all));
system_or_bail(qw(git -c user.name=test -c user.email= commit --quiet --message=Release));

# The library under test stands in for a build of the copy.
my ($library_dir) = run_command( [ $ENV{PG_CONFIG} // 'pg_config', '--pkglibdir' ] );
system_or_bail(qw(make --silent build/server));
system_or_bail(qw(make --silent --touch prelevel.so));
copy( "$ENV{PRELEVEL_CLUSTER}/install$library_dir/prelevel.so", 'prelevel.so' ) or BAIL_OUT("no library: $!");

write_file( 'src/api/next.sql', $CHANGE );
upgrade_check( 'version not raised', 0, qr/the SQL has changed, but the version is still/ );

my $control = slurp_file('prelevel.control');
my ($version) = $control =~ /^default_version = '(.*)'/m;
write_file( 'prelevel.control', $control =~ s/\Q$version\E/$NEXT/r );
upgrade_check( 'no script', 0, qr/has no update path/ );

make_path('updates');
my $script = "updates/prelevel--$version--$NEXT.sql";
write_file( $script, $CHANGE );
upgrade_check( 'right script', 1, qr/^ok .* to \Q$NEXT\E/m );

write_file( $script, $CREATE =~ s/RETURN 1/RETURN 2/r . <<'SQL' );
ALTER FUNCTION prelevel.verify COST 4321;
ALTER EXTENSION prelevel DROP VIEW prelevel.progress;
SQL
upgrade_check(
    'wrong script', 0,
    qr/the catalog differs/,
    qr/^\+.*RETURN 2/m,
    qr/^\+.*COST 4321/m,
    qr/^-COMMENT ON FUNCTION prelevel._next/m,
    qr/^-REVOKE ALL ON FUNCTION prelevel._next/m,
    qr/^-ALTER EXTENSION prelevel ADD VIEW prelevel.progress/m
);

write_file( $script, $CHANGE . "SELECT setval('prelevel._secret_low', 1, false);\n" );
upgrade_check( 'script that spoils the stores', 0, qr/the store did not survive/ );

chdir q{/};
done_testing();
