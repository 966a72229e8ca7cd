#!/usr/bin/perl
# Loading through pipes: programs, named pipes, and the hints that lead to them.
use strict;
use warnings;

use Archive::Tar;
use IO::Compress::Bzip2 qw(bzip2);
use IPC::Run;
use POSIX             qw(mkfifo);
use Prelevel::Loading qw(start_loading save outcome read_as_file packed);
use Test::More;

my ( $node, $folder ) = start_loading();

is( outcome(q{SELECT prelevel.read_program('printf "<r k=''1''><a/>"; sleep 0.1; echo "<b/></r>"', '/r/*', ancestors => true)}),
    qq{<r k="1"><a/></r>\n<r k="1"><b/></r>}, 'what a program writes is loaded' );
like( outcome("SELECT prelevel.read_program('$_; exit 3')"), qr/program ".*" failed: .*exit code 3/, "$_ fails the load" )
  for 'echo "<a/>"', 'echo "<a>"', 'true', 'cat ' . save( 'padded.gz', packed('<a/>') . "\0" x 200_000 );
like( outcome(q{SELECT prelevel.read_program('no_such_program')}), qr/command not found/, 'and so does a missing program' );
like( outcome(q{SELECT prelevel.read_program('yes "</a>"')}), qr/cannot load the output of "yes/, 'bad XML ends the program' );
like( outcome(q{SET statement_timeout = 100; SELECT prelevel.read_program('sleep 1000')}), qr/statement timeout/, 'and so does a cancel' );

my $endless = q{SELECT prelevel.read_program('yes "<a/>"')};
is( outcome("$endless LIMIT 2"), "<a/>\n<a/>", 'and a limit' );
is( outcome("BEGIN; DECLARE c CURSOR FOR $endless; FETCH c; SAVEPOINT s; ROLLBACK TO s; MOVE 50000 IN c; FETCH c; $_"),
    "<a/>\n<a/>", "a cursor may stay open until $_" ) for qw(COMMIT ROLLBACK);
like( outcome("BEGIN; DECLARE c CURSOR FOR $endless; SAVEPOINT s; FETCH c; ROLLBACK TO s; MOVE 50000 IN c"),
    qr/a rollback has closed the pipe/, 'but not past the savepoint that opened the pipe' );
is( outcome(q{BEGIN; DECLARE c CURSOR WITH HOLD FOR SELECT prelevel.read_program('yes "<a/>" | head -n 50000'); FETCH c; COMMIT; MOVE 49998 IN c; FETCH ALL c}),
    "<a/>\n<a/>", 'a held cursor gets all rows' );
is( outcome(<<'END'), '<a/>', 'errors that are caught leave no pipe open' );
DO $$ BEGIN FOR i IN 1..400 LOOP
    BEGIN PERFORM prelevel.read_program('yes'); EXCEPTION WHEN invalid_xml_document THEN END;
END LOOP; END $$;
SELECT prelevel.read_program('echo "<a/>"');
END

$node->safe_psql( 'postgres', 'CREATE ROLE reader IN ROLE pg_read_server_files; CREATE ROLE runner IN ROLE pg_execute_server_program' );
like( outcome("SET ROLE reader; $endless LIMIT 1"), qr/pg_execute_server_program/, 'read_program needs the role' );
is( outcome("SET ROLE runner; $endless LIMIT 1"), '<a/>', 'which is enough' );

mkfifo( "$folder/pipe", oct 600 ) or BAIL_OUT("cannot make a pipe: $!");
like( outcome("SET statement_timeout = 100; SELECT prelevel.read_file('$folder/pipe')"), qr/statement timeout/, 'a named pipe waits for a writer' );
my $writer = IPC::Run::start( [ 'sh', '-c', '{ head -c 1 "$0"; sleep 0.2; tail -c +2 "$0"; } >"$1"', save( 'slow.gz', packed('<a/><b/>') ), "$folder/pipe" ] );
is( outcome("SELECT prelevel.read_file('$folder/pipe')"), "<a/>\n<b/>", 'and is read to its end' );
$writer->finish;

my %starts = ( bzip2 => 'BZh91AY', xz => "\xFD7zXZ\0", zstd => "\x28\xB5\x2F\xFD", zip => "PK\3\4", '7z' => "7z\xBC\xAF\x27\x1C" );
like( read_as_file( $starts{$_} ), qr/it is in $_ format\nHINT: +Use prelevel[.]read_program/, "$_ is named" ) for sort keys %starts;
is( read_as_file( '<a>' . q{ } x 253 . 'mustard</a>', q{, '/b'} ) =~ /selects no element/, 1, 'XML is not taken for tar' );

my $archive = Archive::Tar->new;
$archive->add_data( "$_.xml", "<r><$_/></r>" ) for qw(a b);
my $tar = $archive->write;
bzip2( \'<r><a/><b/></r>', \my $bzipped ) or BAIL_OUT('bzip2 failed');
bzip2( \$tar, \my $bzipped_tar ) or BAIL_OUT('bzip2 failed');
my %archives = ( q{-it's $(a) \ "b".bz2} => $bzipped, 'a:b.tar' => $tar, 'a.tgz' => packed($tar), 'a.tar.bz2' => $bzipped_tar );
for my $name ( sort keys %archives ) {
    save( "pgdata/$name", $archives{$name} );
    my ($call) = outcome("SELECT prelevel.read_file(\$q\$$name\$q\$, '/r/*')") =~ /HINT: +Use (.*)/;
    is( outcome("SELECT $call"), "<a/>\n<b/>", "the hint loads $name" );
}

done_testing();
