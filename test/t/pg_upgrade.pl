#!/usr/bin/perl
# pg_upgrade carries the stores and their hash key, so nothing is built again.
use strict;
use warnings;

use Cwd qw(getcwd);
use File::Spec;
use List::Util qw(first);
use PostgreSQL::Test::Utils;
use Prelevel::Twins qw(new_server create_twins is_served);
use Test::More;

my $stores = q{SELECT oid, relname, pg_relation_size(oid) FROM pg_class
    WHERE relname ~ '^_store_' ORDER BY oid};
my $old = new_server('old');
$old->start;
create_twins($old, 'moved');
my $before = $old->safe_psql('moved', $stores);
$old->stop;

my $new = new_server('new');
my $programs = first { -x "$_/pg_upgrade" } File::Spec->path;
my $checkout = getcwd;

# pg_upgrade puts its sockets and scripts in the current directory.
chdir $new->host or BAIL_OUT("cannot enter the socket directory: $!");
command_ok(
    [
        'pg_upgrade', '--no-sync',
        '--old-datadir' => $old->data_dir, '--new-datadir' => $new->data_dir,
        '--old-bindir' => $programs, '--new-bindir' => $programs,
        '--old-port' => $old->port, '--new-port' => $new->port,
    ],
    'the upgrade succeeds');
chdir $checkout or BAIL_OUT("cannot return to $checkout: $!");

$new->start;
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

done_testing();
