#!/usr/bin/perl
# "make upgrade-check" accepts a right update to a made-up next version, and refuses wrong ones.
use strict;
use warnings;
use autodie;
use File::Copy qw(copy);
use IPC::Run   qw(run);
use PostgreSQL::Test::Utils;
use Prelevel::Sources qw(copy_sources);
use Test::More;

my $NEXT    = '999.0.0';
my $PART    = 'src/api/zz_next.sql';    # the end of the install script
my $CREATE  = "CREATE FUNCTION prelevel._next() RETURNS int LANGUAGE sql RETURN 1;\n";
my $COMMENT = "COMMENT ON FUNCTION prelevel._next IS 'made up';\n";
my $REVOKE  = "REVOKE ALL ON FUNCTION prelevel._next FROM PUBLIC;\n";
my $CHANGE  = $CREATE . $COMMENT . $REVOKE;

# A released function gains an argument: it gets an internal name, and a new one takes its place.
my $GAIN = <<'SQL';
ALTER FUNCTION prelevel.root(xml) RENAME TO _made_up_root;
CREATE FUNCTION prelevel.root(doc xml, made_up int DEFAULT 0) RETURNS prelevel.node
    LANGUAGE sql RETURN prelevel._made_up_root(doc);
SQL
my $COPY_GRANTS = <<'SQL';
UPDATE pg_proc SET proacl = (SELECT proacl FROM pg_proc WHERE oid = 'prelevel._made_up_root'::regproc)
WHERE oid = 'prelevel.root'::regproc;
SQL

sub write_file {
    my ( $path, $text ) = @_;
    open my $file, '>', $path;
    print {$file} $text;
    close $file;
    return;
}

sub upgrade_check {
    my ( $name, $should_pass, @patterns ) = @_;
    my $passed = run( [qw(make upgrade-check FROM=release)], '>&', \my $output );
    is( $passed ? 1 : 0, $should_pass, "$name: status" ) or diag $output;
    like( $output, $_, "$name: output" ) for @patterns;
    return;
}

chdir copy_sources();
delete @ENV{ 'MAKEFLAGS', grep {/^GIT_/} keys %ENV };
system_or_bail(qw(git init --quiet));
system_or_bail(qw(git add --all));
system_or_bail(qw(git -c user.name=test -c user.email= commit --quiet --message=Release));
upgrade_check( 'unknown commit', 0, qr/release is not a commit/ );

system_or_bail(qw(git clone --quiet --depth=1 --no-local . shallow));
chdir 'shallow';
upgrade_check( 'shallow clone', 0, qr/this shallow clone lacks the commit release/ );
chdir q{..};
system_or_bail(qw(git tag release));

# The library under test stands in for a build of the copy.
my ($library_dir) = run_command( [ $ENV{PG_CONFIG} // 'pg_config', '--pkglibdir' ] );
system_or_bail(qw(make --silent build/server));
system_or_bail(qw(make --silent --touch prelevel.so));
copy( "$ENV{PRELEVEL_CLUSTER}/install$library_dir/prelevel.so", 'prelevel.so' ) or BAIL_OUT("no library: $!");

write_file( $PART, $CHANGE );
upgrade_check( 'version not raised', 0, qr/the SQL has changed, but the version is still/ );

my $control = slurp_file('prelevel.control');
my ($version) = $control =~ /^default_version = '(.*)'/m;
write_file( 'prelevel.control', $control =~ s/\Q$version\E/$NEXT/r );
upgrade_check( 'no script', 0, qr/has no update path/ );

my $script = "updates/prelevel--$version--$NEXT.sql";
write_file( $PART,   $CHANGE . $GAIN );
write_file( $script, $CHANGE . $GAIN . $COPY_GRANTS );
upgrade_check( 'right script', 1, qr/^ok .* to \Q$NEXT\E/m );

# The check goes on after a failure, so one run can show several faults.
write_file( $script, $CREATE =~ s/RETURN 1/RETURN 2/r . $GAIN . <<'SQL' );
ALTER FUNCTION prelevel.verify COST 4321;
ALTER EXTENSION prelevel DROP VIEW prelevel.progress;
DROP FUNCTION prelevel.query_xml CASCADE;
DROP OPERATOR FAMILY prelevel.level_ops USING gist CASCADE;
UPDATE pg_description SET description = replace(description, 'stage=complete', 'stage=abandoned')
WHERE description LIKE '%stage=complete%';
SQL
upgrade_check(
    'wrong script', 0,
    qr/^FAILED .* the catalog equals/m,
    qr/^\+.*RETURN 2/m,
    qr/^\+.*COST 4321/m,
    qr/^-COMMENT ON FUNCTION prelevel._next/m,
    qr/^-REVOKE ALL ON FUNCTION prelevel._next/m,
    qr/^-ALTER EXTENSION prelevel ADD VIEW prelevel.progress/m,
    qr/the update dropped prelevel.query_xml/,
    qr/privileges on prelevel.root\(xml,integer\)/,
    qr/relation "app.queries" does not exist/,
    qr/no index is used for .* nodes_gist_level_ops/,
    qr/^FAILED  in the end: stores are sound/m
);

# This version has lost a name that dumps use, and its script does other harm.
write_file( $PART,   "ALTER FUNCTION prelevel.query_xml RENAME TO _query_xml;\n" );
write_file( $script, <<'SQL' );
ALTER TABLE IF EXISTS kept.plain DISABLE TRIGGER USER;
CREATE OR REPLACE FUNCTION prelevel.node_text(doc xml, node prelevel.node) RETURNS text RETURN 'wrong';
CREATE OR REPLACE FUNCTION prelevel.unshred(rel regclass, col name) RETURNS void BEGIN ATOMIC END;
CREATE FUNCTION prelevel._refuse() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN RAISE division_by_zero; END';
CREATE EVENT TRIGGER _refuse ON ddl_command_start WHEN TAG IN ('DROP TABLE') EXECUTE FUNCTION prelevel._refuse();
GRANT SELECT ON prelevel.stores TO PUBLIC;
SQL
upgrade_check(
    'wrong version', 0,
    qr/the store of kept.plain is disabled/,
    qr/unshred left the store/,
    qr/without the privilege may run TABLE prelevel.stores/,
    qr/^FAILED  after the update: answers are right$/m,
    qr/^FAILED  after the update: views and SQL-body functions/m,
    qr/^FAILED  after the update: stored nodes/m,
    qr/^FAILED  after the update: writes and DDL/m,
    qr/^FAILED  plain dump: it restores/m,
    qr/^FAILED  custom dump: it restores/m
);

chdir q{/};
done_testing();
