#!/usr/bin/perl
# What published dumps hold: many documents, flaws, legacy encodings, long tags and endless names.
use strict;
use warnings;
use utf8;

use Encode            qw(encode encode_utf8);
use Prelevel::Loading qw(start_loading save outcome read_as_file declaring packed);
use Test::More;

my ( $node, $folder ) = start_loading();

sub rows_are {
    my ( $bytes, $arguments, $rows, $name ) = @_;
    return is( read_as_file( $bytes, $arguments ), encode_utf8( join "\n", @{$rows} ), $name );
}

# Many documents.

my @saved = (
    declaring('ISO-8859-2') . encode( 'iso-8859-2', "<a>é</a>\r\n" ),
    encode_utf8( qq{<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "é">]><a>&e;</a>} ),
    encode_utf8( "\x{FEFF}\n" . declaring('KOI8-R') . '<a>é</a>' ),
    encode( 'UTF-16LE', "\x{FEFF}<a>é</a>\n" ),
    encode( 'UTF-16BE', declaring('UTF-16') . '<a>é</a>' ),
    encode( 'UTF-32LE', "\x{FEFF}<a>é</a>" ),
);
rows_are( join( q{}, map { ( $_ . join $_, @saved ) } @saved ) x 40, q{}, [ ('<a>é</a>') x 2880 ], 'any encoding may follow any other' );
rows_are( declaring('latin1') . "<a>\xE9</a><a>\xE9</a>", q{}, [ ('<a>é</a>') x 2 ], 'elements without a root share an encoding' );
rows_are( '<r><a/><a/></r><s><a/></s><r><a n="3"/></r>', q{, '/r/a'}, [ '<a/>', '<a/>', '<a n="3"/>' ], 'each document is split' );
rows_are( '<!DOCTYPE a [<!ATTLIST a d CDATA "v">]><a/><a/>', q{}, [ '<a d="v"/>', '<a/>' ], 'a DTD is for one document' );
rows_are( '<a/><!--1--><?xml version="1.0"?><!--2--><b/><?xml-model x?>', q{}, [ '<a/><!--1-->', '<!--2--><b/><?xml-model x?>' ], 'comments stay with their document' );
rows_are( "<a/>\xEF\xBB\xBF\n", q{}, ['<a/>'], 'an empty file may come last' );
my $lookalikes = qq{<a b="/&gt;"><![CDATA[</a><?xml version="1.0" encoding="KOI8-R"?>é]]><!--</a>--><?p </a>?>\x{FEFF}é</a>};
rows_are( encode_utf8( $lookalikes =~ s/&gt;/>/r ) x 2, q{}, [ ($lookalikes) x 2 ], 'what only looks like an end is none' );
rows_are( q{<!DOCTYPE a [<?p it's <!-- ]>?><!ENTITY e "]><a/>"><!--"-->]><a>&e;</a>}, $_, ['<a>]&gt;<a/></a>'], "nor in a DTD$_" )
  for q{}, ', repair => true';
rows_are( packed('<a/>') . packed('<b/>') . $_, q{}, [ '<a/>', '<b/>' ], 'bytes after gzip are ignored' ) for "\x1F", "\r\n", "\0" x 100_000;

# Ancestors.

my $changes = '<r xmlns:p="u" v="&lt;">text<add><x/><a/></add><p:drop xmlns="d" why="x"><a p:k="1">y</a></p:drop></r>';
rows_are( $changes, q{, '//a', ancestors => true},
    [ '<r xmlns:p="u" v="&lt;"><add><a/></add></r>', '<r xmlns:p="u" v="&lt;"><p:drop xmlns="d" why="x"><a p:k="1">y</a></p:drop></r>' ],
    'ancestors keep their attributes and namespaces, and nothing else' );
rows_are( $changes, "$_, ancestors => true", [$changes], "a root has no ancestors$_" ) for q{}, q{, '/r'};

my $nested = save( 'old.xml', '<r><b/></r>' );
is( outcome("SELECT prelevel._read_bytes_0_1('<r><a/></r>', '/r/*'), prelevel._read_file_0_1('$nested', '/r/*')"),
    '<a/>|<b/>', 'the functions of 0.1.0, which lack the argument, give none' );

# Repair.

my $repair = ', repair => true';
my @flaws  = (
    [ "<a b='\x01&#2;'>\0&#xFFFE;\xEF\xBF\xBF&#99999999999;</a>", '<a b="��">����</a>', 6, 'line 1, column 7' ],
    [ "<a>\n&#xD83D;&#56832;&#xDE00;&#xD83D;</a>",                "<a>\n😀��</a>",      3, 'line 2, column 1' ],
    [ "<a>\xED\xA0\xBD\xED\xB8\x80</a>",                          '<a>😀</a>',          1, 'line 1, column 4' ],
    [ "<\0a\0>\0\x3D\xD8<\0/\0a\0>\0",                            '<a>�</a>',           1, 'line 1, column 4' ],
    [ "<a><![CDATA[&#1;\x0B]]></a>",                              '<a><![CDATA[&#1;�]]></a>', 1, 'line 1, column 17' ],
    [ "<a><!--&#1;\x0B--></a>",                                   '<a><!--&#1;�--></a>', 1, 'line 1, column 12' ],
    [ "<a><?p &#1;\x0B?></a>",                                    '<a><?p &#1;�?></a>',  1, 'line 1, column 12' ],
    [ "<a/>\n\x1A",                                               '<a/>',               1, 'line 2, column 1' ],
    [ '<!DOCTYPE a [<!ENTITY e "&#1;">]><a>&e;</a>',              '<a>�</a>',           1, 'line 1, column 26' ],
    [ "<a/>\n<!DOCTYPE a [<!ATTLIST a b CDATA #IMPLIED\n<!ELEMENT a ANY>>]><a/>", "<a/>\n<a/>", 1, 'line 2, column 1' ],
    [ qq{<!DOCTYPE a [<!ENTITY e "x>]>\n<a>1</a>} x 2,            "<a>1</a>\n<a>1</a>", 2, 'line 1, column 1' ],
    [ qq{<!DOCTYPE a [<!-- x ]>\n<a>1</a>},                       '<a>1</a>',           1, 'line 1, column 1' ],
    [ qq{<!DOCTYPE a SYSTEM "x>\n<!--c--><a b="1"/>},             '<!--c--><a b="1"/>', 1, 'line 1, column 1' ],
    [ '<!DOCTYPE a SYSTEM><a/>',                                  '<a/>',               1, 'line 1, column 1' ],
);
for my $flaw (@flaws) {
    my ( $bytes, $rows, $count, $place ) = @{$flaw};
    my $name = $bytes =~ s/[^ -~]/./gr;
    $rows = encode_utf8($rows);
    like( read_as_file($bytes), qr/ERROR: .*input[.]xml.*HINT: +With repair => true/s, "repair is suggested for $name" );
    like( read_as_file( $bytes, $repair ), qr/\A\Q$rows\E[^\n<]*<stdin>[^\n]*WARNING: +made $count repairs? in .* first at $place\n[^\n]*\z/, 'and made' );
}
my $emoji = outcome( sprintf q{SET client_min_messages = error; SELECT x::text = '<a>' || repeat('x' || chr(128512), 30000) || '</a>' FROM prelevel.read_file('%s'%s) AS x},
    save( 'emoji.xml', '<a>' . 'x&#55357;&#56832;' x 30_000 . '</a>' ), $repair );
is( $emoji, 't', 'a pair may cross the edge of a piece' );
like( read_as_file( $_, $repair ), qr/ERROR/, "$_ is not guessed at" ) for '<a><b></a>', '<a>&</a>', '<a>', '<a/>x', '<!DOCTYPE a [<a/>',
  '<!DOCTYPE a [<a>1</a><!DOCTYPE a []><a>2</a>', '<!DOCTYPE a SYSTEM "x" <a/><a/>';
like( outcome(qq{SELECT prelevel.read_bytes('<a>&#1;</a><a/>'$repair) LIMIT 1}), qr/made 1 repair/, 'a load that stops early warns too' );

save( 'late.dtd', "\n" x 8 . '<!ELEMENT>' );
my $uses_late = '<!DOCTYPE r SYSTEM "late.dtd" [<!ENTITY e "x">]><r>&e;</r>';
like( read_as_file( $uses_late, ', dtd => true' ), qr/input[.]xml" at line 1, .*late[.]dtd" at line 9/, 'an error names the DTD' );
like( read_as_file( $uses_late, ", dtd => true$repair" ), qr{\A<r>x</r>.*DTDs passed over: 1}s, 'without which the internal one still counts' );
save( 'wide.dtd', '<!ENTITY e "' . 'x' x 200_000 . '"><!ATTLIST a b CDATA "&e;">' );
is( outcome( sprintf q{SELECT count(*) FROM prelevel.read_file('%s', dtd => true)}, save( 'many.xml', '<!DOCTYPE r SYSTEM "wide.dtd"><r/>' x 400 ) ),
    400, 'each document may expand as far as it could alone' );
save( 'a part.ent', '<!ENTITY e "ok">' );
rows_are( qq{<!DOCTYPE r [<!ENTITY % p $_>%p;]><r>&e;</r>}, ', dtd => true', ['<r>ok</r>'], "$_ is found" )
  for 'SYSTEM "..\dtd\a part.ent"', 'PUBLIC "-//x" "a part.ent"';
my $long_id = '<!--' . 'x' x 900 . '--><!ENTITY % p PUBLIC "' . 'i' x 100 . '" "a part.ent">%p;';
for my $rest ( 400, 450, 500 ) {
    save( 'long.dtd', $long_id . q{ } x $rest );
    rows_are( "<!DOCTYPE r $_><r>&e;</r>", ', dtd => true', ['<r>ok</r>'], 'also after a long identifier' )
      for 'SYSTEM "long.dtd"', "[$long_id" . q{ } x $rest . ']';
}

my $uses_coded = '<!DOCTYPE r SYSTEM "coded.dtd"><r>&e;</r>';
for my $dtd ( qq{<?xml encoding="EUC-KR"?><!ENTITY e "\x8C\x63">}, encode( 'UTF-16', declaring('UTF-16') . '<!ENTITY e "똠">' ) ) {
    save( 'coded.dtd', $dtd );
    rows_are( $uses_coded, ', dtd => true', ['<r>똠</r>'], 'a DTD is decoded as a document is' );
}
save( 'coded.dtd', "\n<!--\xFF-->" );
like( read_as_file( $uses_coded, ', dtd => true' ), qr/coded[.]dtd": byte 0xFF at line 2/, 'its bad bytes are found' );
like( read_as_file( $uses_coded =~ s/&e;//r, ", dtd => true$repair" ), qr{\A<r/>.*DTDs passed over: 1}s, 'and passed over' );
save( 'coded.dtd', q{} );
rows_are( $uses_coded =~ s/&e;//r, ', dtd => true', ['<r/>'], 'it may be empty' );

# Encodings. The values are those of the WHATWG standard's tables.

my @encoded = (
    [ 'GB2312',         "\xE9\x46\xA1\xA4\x80\x94\x39\xFC\x36", '镕·€😀' ],
    [ 'EUC-KR',         "\x8C\x63",                 '똠' ],
    [ 'ks_c_5601-1987', "\x8C\x63",                 '똠' ],
    [ 'TIS-620',        "\xA1\x85",                 'ก…' ],
    [ 'ISO-8859-1',     "\x93\x80\x81",             "“€\x{81}" ],
    [ 'latin5',         "\x80\xF0",                 '€ğ' ],
    [ 'windows-1255',   "\xF9\xD1\xCA",             "\x{5E9}\x{5C1}\x{5BA}" ],
    [ 'windows-1258',   "a\xEC",                    "a\x{301}" ],
    [ 'Big5',           "\xA1\x45\xC6\xA1\x88\x62", "‧①Ê\x{304}" ],
    [ 'EUC-JP',         "\xAD\xA1\xF9\xA1\x8F\xB0\xA1", '①纊丂' ],
    [ 'ISO-2022-JP',    "\e\$B<!\e(I1\e(B",         '次ｱ' ],
    [ 'x-mac-cyrillic', "\x80\xFF",                 'А€' ],
    [ 'ISO-8859-8-I',   "\xE0",                     'א' ],
);
rows_are( declaring( $_->[0] ) . '<a>' . $_->[1] x 9000 . '</a>', q{}, [ '<a>' . $_->[2] x 9000 . '</a>' ], $_->[0] ) for @encoded;
like( read_as_file( declaring($_) . '<a/>x' ), qr/text outside/, "$_ loses no last letter" ) for qw(windows-1258 TCVN);

# Errors.

my $many = "<r>\n" . join q{}, map { "<n$_/>\n" } 1 .. 20_000;
my @errors = (
    [ "<a/>\n<a/> <b>\n<c></b>", qr/line 3, column 8: .*mismatch: c and b\n.*<c> of line 3 is still open/ ],
    [ "<a/><a/><a>&e;</a>",      qr/line 1, column 15: Entity 'e' not defined/ ],
    [ "<r>\n<p:a>\n<b/>",        qr/ends inside an element\n.*<p:a> of line 2 is still open/ ],
    [ "<r>\n" . declaring('UTF-8') . '<r/>', qr/line 2.*<r> of line 1 is still open/s ],
    [ "$many  <a></b>",          qr/line 20002, column 10: .*<a> of line 20002/s ],
    [ "<a/>\n" x 20_000 . "<a>\xFF", qr/0xFF at line 20001, column 4/ ],
    [ qq{<!DOCTYPE a [\n<!ENTITY f "">]><a>&e;</a>}, qr/line 2, column 23: Entity 'e'/ ],
    [ q{},                       qr/line 1, column 1: there is no root element/ ],
    [ '{"a": 1}',                qr/line 1, column 1: it is not XML/ ],
    [ '<a>R & D</a>',            qr/should be written "&amp;"/ ],
    [ '<a>1 < 2</a>',            qr/should be written "&lt;"/ ],
    [ '<?xml encoding="UTF-8"?><a/>', qr/the XML declaration is malformed/ ],
);
like( read_as_file( $_->[0] ), qr/cannot load "\Q$folder\E\/input[.]xml".*$_->[1]/, "refused: $_->[1]" ) for @errors;
like( read_as_file($_), qr/ERROR: +cannot load (?!.*(?:xml[A-Z]|Parse|internal error))/, "no function is named for $_" )
  for '<a>&#x;</a>', '<a><?p</a>', '<a><??></a>', '<a><!x></a>', '<a b></a>', '<a></>', '<a><!-- -- --></a>',
  map { "<!DOCTYPE a [$_]><a/>" } 'x', '<!ELEMENT a b>', '<!ENTITY>', '<!ENTITY e "%">', '<!ATTLIST>', '%;';

# Every row can be restored.

my $restore = q{SET prelevel.enable = off; SELECT left(x::text::xml::text, 12), length(x::text) FROM prelevel.read_file('%s'%s) AS x};
my $json    = q{v='} . q{"">} x 1_000_000 . q{'};
is( outcome( sprintf $restore, save( 'tag.xml', "<a $json/>" ), q{} ), q{<a v='"">"">|3000009}, 'a long tag is quoted the short way' );
is( outcome( sprintf $restore, save( 'tag.xml', "<a $json><b/></a>" ), q{, '/a/b', ancestors => true} ), q{<a v='"">"">|3000016}, 'an ancestor too' );
like( read_as_file( '<!DOCTYPE a [<!ENTITY e "' . 'x' x 6_000_000 . '">]><a b="&e;" c="&e;"/>' ),
    qr/a tag would be longer than 10 MB|expand too far/, 'one that stays too long is refused' );
my $late_tag = save( 'late.xml', '<r>' . '<a>12345678901234567890123</a>' x 400_000 . '<b c="' . 'x' x 2000 . '"/></r>' );
like( outcome( sprintf $restore, $late_tag, q{} ), qr/[|]12002016\z|the xml type accepts so large a row.*loading row 1 of/s, 'a long value that ends in a long tag is restored or refused' );

# A name and a namespace for each record.

my $records = sub { join q{}, map { qq{<p:n$_ xmlns:q="urn:$_" a$_="&e;"><d/></p:n$_>} } 1 .. $_[0] };
my $named   = sub { '<!DOCTYPE r [<!ENTITY e "x"><!ATTLIST d v CDATA "1">]><r xmlns:p="u"><g k="1">' . $records->( $_[0] ) . '</g></r>' };
my $written = $records->(10_000) =~ s/&e;/x/gr =~ s{<d/>}{<d v="1"/>}gr;
ok( read_as_file( $named->(10_000) ) eq qq{<r xmlns:p="u"><g k="1">$written</g></r>}, 'the DTD outlasts a context of libxml2' );
ok( read_as_file( $named->(10_000), q{, '/r/g/*'} ) =~ s/\n//gr eq $written =~ s/ xmlns:q/ xmlns:p="u" xmlns:q/gr, 'and so do the namespaces' );

my $peak = q{substring(pg_read_file('/proc/self/status') FROM 'VmHWM:\s*(\d+)')::int / 1024};
my ( $before, $count, $after ) = split /\n/,
  outcome( sprintf q{SELECT %s; SELECT count(*) FROM (SELECT prelevel.read_file('%s', '/r/g/*')) AS rows; SELECT %s},
    $peak, save( 'names.xml', $named->(400_000) ), $peak );
is( $count, 400_000, 'a million names are loaded' );
cmp_ok( $after - $before, '<', 15, 'and are not kept' );

done_testing();
