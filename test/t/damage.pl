#!/usr/bin/perl
# Damage to a store's files gives an error with a hint, shows in verify(), and blocks no repair.
use strict;
use warnings;
use autodie;

use PostgreSQL::Test::Cluster;
use Test::More;

# The layout of a heap page, and of src/store/row/row.h and src/format/format.h.
my $PAGE_SIZE         = 8192;
my $PAGE_HEADER       = 24;
my $TUPLE_HEADER      = 24;
my %ROW               = ( part => 28, length => 32, bytes => 40 );
my %ANCHOR            = ( key_size => 62, key => 72, content => 80 );
my $ANCHOR_ALONE      = 0;
my $ANCHOR_WITH_PARTS = -1;
my $SECOND_BLOCK      = ( 1 << 24 ) + 1;
my $FIRST_TEXT        = 2 << 24;
my $FIRST_KEYS        = 5 << 24;
my $BODY              = 6 << 24;

# Row 1 is packed into its anchor. Rows 2 and 3 have TOAST pointers: the first has parts, which are
# compressed, and the second a body. A case writes bytes into the store's row with that part number,
# or else takes the row away. It has an error if reading the value must fail.
my @CASES = (
    {   name  => 'block', id => 2, part => $SECOND_BLOCK, at => $ROW{bytes}, bytes => "\xFF",
        error => 'a part cannot be decompressed'
    },
    {   name  => 'packed', id => 1, part => $ANCHOR_ALONE, at => $ANCHOR{content} + 3, bytes => "\xFF",
        error => 'a packed document is malformed'
    },
    { name => 'body', id => 3, part => $BODY, at => $ROW{bytes} + 3, bytes => "\xFF", error => 'a packed document is malformed' },
    {   name  => 'large_head', id => 2, part => $ANCHOR_WITH_PARTS, at => $ANCHOR{content} + 12,
        bytes => "\xFF\xFF\0\0", error => 'a name table is too short'
    },
    {   name  => 'anchor_header', id => 1, part => $ANCHOR_ALONE, at => $ANCHOR{key_size}, bytes => "\1\1",
        error => q{an anchor's row is cut short}
    },
    {   name  => 'large_anchor_header', id => 2, part => $ANCHOR_WITH_PARTS, at => $ANCHOR{key_size},
        bytes => "\1\1", error => q{an anchor's row is cut short}
    },
    {   name  => 'anchor_length', id => 1, part => $ANCHOR_ALONE, at => $ROW{length} + 2, bytes => "\1",
        error => 'a row has the wrong length'
    },
    {   name  => 'part_length', id => 2, part => $FIRST_TEXT, at => $ROW{length} + 2, bytes => "\1",
        error => 'a row has the wrong length'
    },
    { name => 'lost_part', id => 2, part => $FIRST_TEXT, error => 'a part of a document is missing' },
    { name => 'lost_anchor', id => 2, part => $ANCHOR_WITH_PARTS, problem => 'a part of a stored document belongs to no entry' },
    { name => 'lost_body', id => 3, part => $BODY, problem => q{the stored document is missing} },
    { name => 'lost_keys', id => 2, part => $FIRST_KEYS, problem => 'parts, not' },
    {   name    => 'text', id => 2, part => $FIRST_TEXT, replaces => 'words', bytes => 'swore',
        problem => 'the stored text differs from the value'
    },
    {   name    => 'level_index', id => 2, part => $ANCHOR_WITH_PARTS, bytes => "\1",
        replaces => pack( 'L2', 0x1_8000, 0x2_8000 ), problem => 'the stored text differs from the value'
    },
    {   name    => 'key', id => 1, part => $ANCHOR_ALONE, at => $ANCHOR{key}, bytes => "\7",
        problem => q{an entry in the store has a damaged primary key}
    },
);
my @INDEXES = qw(datum text part block value);

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->append_conf( 'postgresql.conf', "shared_preload_libraries = 'prelevel'\nautovacuum = off" );
$node->start;

sub sql {
    my ($text) = @_;
    return $node->safe_psql( 'postgres', $text );
}

sub file_of {
    my ( $table, $suffix ) = @_;
    return $node->data_dir . q{/} . sql(<<"END");
SELECT pg_relation_filepath(store || '$suffix') FROM prelevel._store_status('$table'::regclass, 'doc')
END
}

sub read_file {
    my ($path) = @_;
    open my $file, '<:raw', $path;
    read $file, my $bytes, -s $file;
    close $file;
    return $bytes;
}

sub write_file {
    my ( $path, $bytes ) = @_;
    open my $file, '>:raw', $path;
    print {$file} $bytes;
    close $file;
    return;
}

sub damage {
    my ($case) = @_;
    my $bytes = read_file( $case->{file} );
    for my $page ( map { $_ * $PAGE_SIZE } 0 .. length($bytes) / $PAGE_SIZE - 1 ) {
        my $items = ( unpack( 'S', substr $bytes, $page + 12 ) - $PAGE_HEADER ) / 4;
        for my $item ( map { $page + $PAGE_HEADER + 4 * $_ } 0 .. $items - 1 ) {
            my $row = $page + ( unpack( 'L', substr $bytes, $item ) & 0x7FFF ) + $TUPLE_HEADER;
            next if unpack( 'l', substr $bytes, $row + $ROW{part} ) != $case->{part};
            my ( $at, $new ) =
                $case->{replaces} ? ( index( $bytes, $case->{replaces}, $row ), $case->{bytes} )
              : $case->{at}       ? ( $row + $case->{at}, $case->{bytes} )
              :                     ( $item, "\0" x 4 );
            substr $bytes, $at, length $new, $new;
            return write_file( $case->{file}, $bytes );
        }
    }
    die "$case->{name} has no such part\n";
}

sub problems {
    my ($table) = @_;
    return sql("SELECT DISTINCT key, problem FROM prelevel.verify('$table', 'doc') ORDER BY 1, 2");
}

sql(<<'END');
CREATE EXTENSION prelevel;
CREATE TABLE model (id int PRIMARY KEY, doc xml);
ALTER TABLE model ALTER doc SET STORAGE EXTERNAL;
INSERT INTO model VALUES (1, '<a>1</a>'), (2, xml('<a>' || repeat('<b>words</b>', 9000) || '</a>')),
    (3, xml('<a>' || repeat('<b>words</b>', 300) || '</a>'));
END
for my $table ( ( map { $_->{name} } @CASES ), ( map {"index_$_"} @INDEXES ), qw(empty page) ) {
    sql("CREATE TABLE $table (LIKE model INCLUDING ALL);"
          . ( $table eq 'empty' ? q{} : "INSERT INTO $table TABLE model;" )
          . "SELECT prelevel.shred('$table', 'doc')" );
}
sql(<<'END');
UPDATE level_index SET doc = xml('<a>' || repeat('<b/>', 80000) || '</a>') WHERE id = 2;
SELECT prelevel.reshred('level_index', 'doc');
END
is( problems('block'), q{}, 'a sound store has no problems' );
$_->{file} = file_of( $_->{name}, q{} ) for @CASES;
my %empty_index = map { file_of( "index_$_", "_$_" ) => file_of( 'empty', "_$_" ) } @INDEXES;
my $page_file   = file_of( 'page', q{} );

$node->stop;
damage($_) for @CASES;
write_file( $_, read_file( $empty_index{$_} ) ) for keys %empty_index;
write_file( $page_file, "\xFF" x $PAGE_HEADER . substr read_file($page_file), $PAGE_HEADER );
$node->start;

for my $case (@CASES) {
    my ( $table, $id ) = @{$case}{qw(name id)};
    if ( $case->{error} ) {
        my ( undef, undef, $error ) =
          $node->psql( 'postgres', "SELECT xpath('/*', doc) FROM $table WHERE id = $id" );
        like( $error, qr/damaged:[ ]\Q$case->{error}\E.*HINT:.*reshred/xms, "$table: reading fails" );
    }
    my $problems = problems($table);
    my $expected = $case->{error} // $case->{problem};
    like( $problems, qr/^[(]id[)]=[(]$id[)][|]/xms, "$table: verify names the row" );
    like( $problems, qr/\Q$expected\E/xms,          "$table: verify names the problem" );
    my $writes = <<"END";
BEGIN; UPDATE $table SET doc = '<new/>' WHERE id = $id; ROLLBACK;
BEGIN; UPDATE $table SET id = 9 WHERE id = $id; ROLLBACK;
DELETE FROM $table WHERE id = $id;
END
    my ( undef, undef, $error ) = $node->psql( 'postgres', $writes );
    is( $error, q{}, "$table: the row can be updated and deleted" );
    sql("INSERT INTO $table SELECT * FROM model WHERE id = $id");
}

like( problems("index_$_"), qr/store.s[ ]$_[ ]index[ ]lacks/xms, "verify reads the $_ index" )
  for @INDEXES;
like( problems('page'), qr/invalid[ ]page/xms, 'a page that cannot be read is a problem too' );

sql(q{SELECT prelevel.reshred(rel, col) FROM (SELECT rel, col FROM prelevel.stores OFFSET 0) AS s});
is( sql('SELECT count(*) FROM prelevel.stores, prelevel.verify(rel, col)'), 0, 'reshred repairs all' );

done_testing();
