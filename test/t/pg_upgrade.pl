#!/usr/bin/perl
# pg_upgrade carries the stores and their hash key, so nothing is built again.
# PRELEVEL_OLD_PG_CONFIG names the pg_config of an earlier PostgreSQL to start from.
# Or PRELEVEL_OLD_PREFIX is where one is installed that has prelevel already.
use strict;
use warnings;

use Cwd qw(getcwd);
use File::Basename qw(dirname);
use File::Spec;
use List::Util qw(first);
use PostgreSQL::Test::Utils;
use Prelevel::Disputed qw(create_disputed disputed_are_right);
use Prelevel::Sources qw(copy_sources);
use Prelevel::Twins qw(new_server create_twins is_served);
use Test::More;

# Builds a copy of the sources for another installation, and returns where its programs are staged.
sub stage_other {
    my ($pg_config) = @_;
    my $copy = copy_sources();
    local $ENV{PG_CONFIG} = $pg_config;
    system_or_bail('bash', '-ec', 'source "$0/test/lib/server.sh"; stage_postgres "$0"', $copy);
    return "$copy/install" . (run_command([ $pg_config, '--bindir' ]))[0];
}

my $programs = first { -x "$_/pg_upgrade" } File::Spec->path;
my $old_pg_config = $ENV{PRELEVEL_OLD_PG_CONFIG};
my $old_prefix = $old_pg_config ? dirname(stage_other($old_pg_config)) : $ENV{PRELEVEL_OLD_PREFIX};
my $old_programs = $old_prefix ? "$old_prefix/bin" : $programs;

my $stores = q{SELECT oid, relname, pg_relation_size(oid) FROM pg_class
    WHERE relname ~ '^_store_' ORDER BY oid};

# The two must agree on checksums, which PostgreSQL 18 turns on by default.
my @options = (initdb_options => ['--data-checksums']);
my $old = new_server('old', @options, $old_prefix ? (install_path => $old_prefix) : ());
$old->start;
create_twins($old, 'moved');
create_disputed($old, 'disputed');
my $before = $old->safe_psql('moved', $stores);
$old->stop;

my $new = new_server('new', @options);
my $checkout = getcwd;

# pg_upgrade puts its sockets and scripts in the current directory.
chdir $new->host or BAIL_OUT("cannot enter the socket directory: $!");
command_ok(
    [
        'pg_upgrade', '--no-sync',
        '--old-datadir' => $old->data_dir, '--new-datadir' => $new->data_dir,
        '--old-bindir' => $old_programs, '--new-bindir' => $programs,
        '--old-port' => $old->port, '--new-port' => $new->port,
    ],
    'the upgrade succeeds')
    or diag(map { (run_command([ 'tail', $_ ]))[0] } glob $new->data_dir . '/pg_upgrade_output.d/*/log/*_dump_*.log');
chdir $checkout or BAIL_OUT("cannot return to $checkout: $!");

$new->start;
note('upgraded from ', $old->pg_version, ' to ', $new->pg_version);
is($new->safe_psql('moved', $stores), $before, 'the stores are the same relations');
is_served($new, 'moved', 'they serve, and are kept up');
unlike((run_command([ 'pg_dump', $new->connstr('moved') ]))[0],
    qr/_store_\d|\A\z/xms, 'a dump still leaves them out');
is( $new->safe_psql('moved', <<'END'), "5 stores, 12 triggers\n0 stores, 0 triggers", 'and they can be dropped');
DROP TABLE shredded.t;
TABLE leftovers;
DROP EXTENSION prelevel CASCADE;
TABLE leftovers;
END

disputed_are_right($new, 'disputed', 'the new server');

done_testing();
