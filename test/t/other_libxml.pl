#!/usr/bin/perl
# A store that was built under one libxml2 gives the right answers under another, and back again.
# PRELEVEL_OTHER_PREFIX is where the same major version is installed, with prelevel and another libxml2.
use strict;
use warnings;

use Prelevel::Disputed qw(create_disputed disputed_are_right);
use Prelevel::Twins qw(new_server);
use Test::More;

my $prefix = $ENV{PRELEVEL_OTHER_PREFIX} or plan skip_all => 'PRELEVEL_OTHER_PREFIX is not set';
my @nodes = (new_server('this'), new_server('other', install_path => $prefix));

# Each server takes over the other's data, as after an upgrade of the operating system.
sub swap_data {
    my ($one, $two) = map { $_->data_dir } @nodes;
    for my $suffix (q{}, '/postgresql.conf') {
        rename("$one$suffix", "$one.moved") and rename("$two$suffix", "$one$suffix")
            and rename("$one.moved", "$two$suffix") or BAIL_OUT("cannot swap the data: $!");
    }
    return;
}

for my $node (@nodes) {
    $node->start;
    create_disputed($node, 'moved');
    disputed_are_right($node, 'moved', $node->name . ', with its own store,');
    $node->stop;
}
swap_data();
for my $node (@nodes) {
    my $reason = q{SELECT message FROM twin_run('SELECT xpath(''/r'', doc) FROM twin_shredded WHERE id = 8', 'error')};
    $node->start;
    disputed_are_right($node, 'moved', $node->name . ', with the foreign store,');
    like($node->safe_psql('moved', $reason), qr/another version of libxml2/, 'a document with a DTD falls back');
    $node->safe_psql('moved', q{SELECT prelevel.reshred('twin_shredded', 'doc')});
    is($node->safe_psql('moved', $reason), q{}, 'until reshred');
    $node->stop;
}

done_testing();
