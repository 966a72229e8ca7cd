#!/usr/bin/perl
# Files as people save them, broken files, and what the loader may open.
use strict;
use warnings;
use utf8;

use Encode qw(encode encode_utf8);
use IO::Uncompress::Gunzip qw(gunzip);
use POSIX qw(mkfifo);
use PostgreSQL::Test::Utils;
use Prelevel::Loading qw(start_loading save outcome read_as_file declaring packed);
use Test::More;

my ( $node, $folder ) = start_loading();
$node->safe_psql( 'postgres', 'CREATE TABLE loaded (doc xml)' );

sub document {
    my ($word) = @_;
    return qq{<r a="$word">\n<e>$word &amp; \\~</e><![CDATA[1\n<2]]><!--c\n--><?p d?><e/></r>};
}

my $western = document('café');
my $clean   = encode_utf8($western);
my %variants = (
    'plain UTF-8'               => $clean,
    'UTF-8 with a BOM'          => "\xEF\xBB\xBF" . declaring('UTF-8') . $clean,
    'a BOM over a stale name'   => "\xEF\xBB\xBF" . declaring('ISO-8859-1') . $clean,
    'UTF-8 that says utf-16'    => declaring('utf-16') . $clean,
    'CRLF'                      => ( declaring('UTF-8') . $clean ) =~ s/\n/\r\n/gr,
    'CR'                        => $clean =~ s/\n/\r/gr,
    'blank lines first'         => "\n \r\n" . declaring('ISO-8859-1') . encode( 'latin1', $western ),
    'gzip'                      => packed($clean),
    'gzip in two members'       => packed( substr $clean, 0, 10 ) . packed( substr $clean, 10 ),
    'UTF-16 in gzip'            => packed( encode( 'UTF-16', $western ) ),
    'UTF-16 that says UTF-8'    => encode( 'UTF-16', declaring('UTF-8') . $western ),
    map {
        (
            "$_ with a BOM"    => encode( $_, "\x{FEFF}" . declaring( substr $_, 0, 6 ) . $western ),
            "$_ without a BOM" => encode( $_, declaring( substr $_, 0, 6 ) . $western )
        )
    } qw(UTF-16LE UTF-16BE UTF-32LE UTF-32BE)
);
for my $name ( sort keys %variants ) {
    is( read_as_file( $variants{$name} ), $clean, "$name, as a file" );
    is( outcome( sprintf q{SELECT prelevel.read_bytes('\x%s')}, unpack 'H*', $variants{$name} ), $clean, "$name, as bytes" );
}

my %words = (
    'ISO-8859-1'   => 'café',
    'ISO-8859-2'   => 'žluť',
    'ISO-8859-7'   => 'λέξη',
    'ISO-8859-15'  => '€œ',
    'windows-1250' => 'žluť',
    'windows-1251' => 'слово',
    'windows-1252' => '“€”',
    'Shift_JIS'    => '表示',
);
for my $encoding ( sort keys %words ) {
    my $text = document( $words{$encoding} );
    my $body = encode( $encoding eq 'Shift_JIS' ? 'cp932' : $encoding, $text );
    is( read_as_file( declaring($encoding) . $body ), encode_utf8($text), "$encoding, declared" );
    is( read_as_file( $body, ", encoding => '$encoding'" ), encode_utf8($text), "$encoding, given" );
}

is( read_as_file( declaring($_) . '<r>\~</r>' ), '<r>\~</r>', "$_ keeps a backslash" ) for qw(shift-jis SJIS x-sjis MS_Kanji csShiftJIS);

# Lengths that vary put each kind of thing across the edge of a piece.
my @records = map { sprintf "<e n=\"$_\">%s\n<![CDATA[\n%s]]></e>", '表𝄞' x ( $_ % 50 ), 'é' x ( $_ % 400 ) } 1 .. 3000;
my $long = join( "\n", '<r>', @records, '</r>' ) =~ s/\n/\r\n/gr;
for my $encoding (qw(UTF-8 UTF-16)) {
    ok( read_as_file( encode( $encoding, $long ), q{, '/r/e'} ) eq encode_utf8( join "\n", @records ), "a long file in $encoding" );
}

my $nested = '<r xmlns="d" xmlns:p="1"><g xmlns:p="2" xmlns:q="a&amp;b"><e><e/></e><p:e xmlns=""/></g><e/></r>';
is( read_as_file( $nested, q{, '//e'} ), <<'END' =~ s/\n\z//r, 'split elements keep the namespaces in scope' );
<e xmlns="d" xmlns:p="2" xmlns:q="a&amp;b"><e/></e>
<p:e xmlns:p="2" xmlns:q="a&amp;b"/>
<e xmlns="d" xmlns:p="1"/>
END
is( read_as_file( $nested, q{, '/*/g/p:*'} ), '<p:e xmlns:p="2" xmlns:q="a&amp;b"/>', 'a prefix is matched as written' );
like( read_as_file( $nested, q{, '/x/e'} ), qr/selects no element.*root element is "r"/s, 'an empty result is explained' );
like( read_as_file( $nested, q{, '/r/e[1]'} ), qr/invalid split path at character 5/, 'a predicate is refused' );
is(
    read_as_file('<!DOCTYPE r [<!--x--><!ENTITY t "&#38;#60;1"><!ENTITY m "<b>&t;</b>"><!ATTLIST r d CDATA "v">]><r a="&t;">&m;&m;</r>'),
    '<r a="&lt;1" d="v"><b>&lt;1</b><b>&lt;1</b></r>',
    'internal entities and defaults are written out'
);
is( read_as_file('<r><![CDATA[]]]]><![CDATA[>]]></r>'), '<r><![CDATA[]]]]><![CDATA[>]]></r>', 'CDATA stays well-formed' );

save( 'beside.dtd', '<!ENTITY % more SYSTEM "more.ent"> %more;' );
save( 'more.ent',   '<!ENTITY e "found">' );
mkdir "$folder/elsewhere";
save( 'elsewhere/away.dtd', '<!ENTITY e "not beside">' );
my $needs = sub { qq{<!DOCTYPE r SYSTEM "$_[0]">\n<r>&e;</r>} };
like( read_as_file( $needs->('beside.dtd') ), qr/line 2, column 7: Entity 'e' not defined.*dtd => true/s, 'a DTD is not read unasked' );
is( read_as_file( $needs->($_), ', dtd => true' ), '<r>found</r>', "$_ is read from beside the file" )
  for 'beside.dtd', 'http://localhost/dtds/beside.dtd';
like( read_as_file( $needs->($_), ', dtd => true' ), qr{could not read "\Q$folder\E/away[.]dtd"}, 'no other folder is read' )
  for 'elsewhere/away.dtd', "$folder/elsewhere/away.dtd";
like(
    read_as_file( '<!DOCTYPE r [<!ENTITY x SYSTEM "more.ent">]><r>&x;</r>', ', dtd => true' ),
    qr/an entity refers to "more[.]ent".*never read/s,
    'an external entity is refused'
);

save( $_, '<!ATTLIST r d (v|w) "v">' ) for 'a b.dtd', 'plain.dtd', encode_utf8('é.dtd');
is( read_as_file( qq{<!DOCTYPE r SYSTEM "$_"><r/>}, ', dtd => true' ), '<r d="v"/>', "the defaults of $_ are kept" )
  for 'a b.dtd', 'a%20b.dtd', 'C:\dtds\plain.dtd', encode_utf8('é.dtd');
like( read_as_file( $needs->('elsewhere%2Faway.dtd'), ', dtd => true' ), qr{could not read "\Q$folder\E/away[.]dtd"}, 'an escaped slash is a slash' );
mkfifo( "$folder/pipe", oct 600 ) or BAIL_OUT("cannot make a pipe: $!");
like( read_as_file( qq{<!DOCTYPE r SYSTEM "$_"><r/>}, ', dtd => true' ), qr/could not read/, "$_ is no DTD" ) for qw(elsewhere pipe);
is( read_as_file( '<!DOCTYPE r [<!--' . q{it's ]> } x 20_001 . '--><!ENTITY e "x">]><r>&e;</r>' ),
    '<r>x</r>', 'a comment in the DTD may cross the edge of a piece' );

# libxml2 needs many minutes for this one, unless the cancel reaches it.
save( 'large.dtd', join q{}, map { qq{<!ATTLIST e$_ a CDATA "v">} } 1 .. 600_000 );
my $slow = save( 'slow.xml', '<!DOCTYPE r SYSTEM "large.dtd"><r/>' );
$node->psql( 'postgres', "SET statement_timeout = 200; SELECT prelevel.read_file('$slow', dtd => true)",
    stderr => \my $cancelled, timeout => $PostgreSQL::Test::Utils::timeout_default );
like( $cancelled, qr/statement timeout/, 'a large DTD can be cancelled' );

my $doubling = join q{}, '<!ENTITY e0 "x">', map { sprintf '<!ENTITY e%d "%s">', $_, join q{}, ( '&e' . ( $_ - 1 ) . q{;} ) x 10 } 1 .. 12;
my @broken = (
    [ "<r>\n<a></b></r>",            qr/line 2, column 8: Opening and ending tag mismatch/ ],
    [ declaring('UTF-8') . '<r><a>', qr/line 2, column \d+: the input ends inside an element/ ],
    [ '<r/>r',                       qr/line 1, column 5: there is text outside the root element/ ],
    [ q{},                           qr/there is no root element/ ],
    [ "<r>\ncaf\xE9</r>",            qr/0xE9 at line 2, column 4 is not valid in encoding UTF-8.*declares no other.*encoding =>/s ],
    [ "<r/>\xC3",                    qr/0xC3 at line 1, column 5/ ],
    [ declaring('nonesuch') . '<r/>', qr/unknown encoding "nonesuch".*its XML declaration/s ],
    [ substr( packed($clean), 0, -4 ), qr/broken gzip data .* ends too early/ ],
    [ '<r><![CDATA[' . 'x' x 11_000_000 . ']]></r>', qr/CDATA section or DTD is longer than 10 MB/ ],
    [ '<a>' x 257 . '</a>' x 257,      qr/nest more than 256 deep/ ],
    [ "<!DOCTYPE r [$doubling]><r>&e12;</r>", qr/entity reference loop|expand too far/ ],
    [ '<!DOCTYPE r [<!ATTLIST e d CDATA "' . 'v' x 50_000 . '">]><r>' . '<e/>' x 5000 . '</r>', qr/expand too far/ ],
);
like( read_as_file( $_->[0] ), $_->[1], "refused: $_->[1]" ) for @broken;

my $recast = q{SET prelevel.enable = off; SELECT length(doc::text::xml::text) FROM prelevel.read_bytes(convert_to('<r>' || repeat('%s', 3000000) || '</r>', 'UTF8')) AS doc};
is( outcome( sprintf $recast, 'QUJD' ), 12_000_007, 'a long text that the xml type takes is loaded' );
like( read_as_file( encode_utf8( '<r>' . 'éab' x 3_000_000 . '</r>' ) ), qr/ERROR.*(?:huge text node|Text node too long)/s, 'one that no restore would take is not' );

my $cut_short = save( 'short.xml', encode_utf8( $long =~ s{</r>}{}r ) );
like( outcome("INSERT INTO loaded SELECT prelevel.read_file('$cut_short', '/r/e')"), qr/ends inside/, 'a load fails at its end' );
is( outcome('SELECT count(*) FROM loaded'), 0, 'and nothing of it stays' );
like( outcome("SELECT prelevel.read_file('$folder/none.xml')"), qr/could not open file.*No such file/, 'a missing file' );
is( outcome('SELECT count(*) FROM prelevel.read_file(NULL)'), 0, 'NULL gives no rows' );

my $small = save( 'small.xml', '<r/>' );
$node->safe_psql( 'postgres', 'CREATE ROLE nobody_special; CREATE ROLE reader IN ROLE pg_read_server_files' );
like( outcome("SET ROLE nobody_special; SELECT prelevel.read_file('$small')"), qr/pg_read_server_files/, 'read_file needs the role' );
is( outcome("SET ROLE reader; SELECT prelevel.read_file('$small')"),           '<r/>', 'which is enough' );
is( outcome(q{SET ROLE nobody_special; SELECT prelevel.read_bytes('<r/>')}), '<r/>', 'read_bytes needs none' );

my $whole = save( 'whole.xml', encode_utf8($long) );
is( outcome(<<"END"), "reading|t|t|t\n0", 'a load shows its progress while it runs' );
BEGIN;
DECLARE rows CURSOR FOR SELECT prelevel.read_file('$whole', '/r/e');
MOVE 1500 IN rows;
SELECT phase, done BETWEEN 1 AND total - 1, total = (pg_stat_file('$whole')).size, time_left > '0' FROM prelevel.progress;
COMMIT;
SELECT count(*) FROM prelevel.progress;
END

my $kanjidic = '/usr/share/edict/kanjidic2.xml.gz';
gunzip( $kanjidic, \my $dictionary ) or BAIL_OUT("cannot unpack $kanjidic");
my $characters = () = $dictionary =~ /<character>/g;
is( outcome(<<"END"), "$characters|$characters", 'KANJIDIC gives a row for each character' );
SELECT count(*), count(DISTINCT prelevel.query_first(doc, '/character/literal'))
FROM prelevel.read_file('$kanjidic', '/kanjidic2/character') AS doc
END

# The manual's recipe, as a role that cannot read the server's files.
my ($recipe) = slurp_file('docs/loading.md') =~ /^```sh\n(.*?)^```/ms;
$node->safe_psql( 'postgres', <<'END');
CREATE ROLE client LOGIN;
CREATE TABLE invoices (file text PRIMARY KEY, doc xml);
GRANT INSERT ON invoices TO client;
END
mkdir "$folder/invoices";
save( "invoices/it's a b.xml", encode( 'UTF-16', $western ) );
save( 'invoices/plain.xml',    '<r/>' );
{
    local @ENV{qw(PGPORT PGDATABASE PGUSER)} = ( $node->port, 'postgres', 'client' );
    local $ENV{PGHOST} = $node->host;
    command_ok( [ 'sh', '-ec', qq{cd "\$0"\n$recipe}, $folder ], 'the recipe runs' );
    mkdir "$folder/$_" for qw(second second/invoices);
    save( "second/invoices/$_->[0]", $_->[1] ) for [ 'a.xml', '<r/>' ], [ "b's.xml", '<r>' ], [ 'c.xml', '<r/>' ];
    command_fails_like( [ 'sh', '-ec', qq{cd "\$0"\n$recipe}, "$folder/second" ],
        qr{ends inside an element.*^Could not load invoices/b's[.]xml\n(?!.*c[.]xml)}ms, 'it names a file that fails' );
}
is( outcome('SELECT file, doc FROM invoices ORDER BY file'),
    "invoices/it's a b.xml|$clean\ninvoices/plain.xml|<r/>", 'and loads the folder' );
is( outcome('SELECT count(*) FROM pg_largeobject_metadata'), 0, 'leaving no large object' );

done_testing();
