# Random XML documents. Names and values are few, so that random paths find them. Each document
# draws its own set of features, so that one which makes calls fall back does not hide the others.
package Prelevel::RandomDocument;

use strict;
use warnings;
use utf8;
use Exporter         qw(import);
use List::Util       qw(shuffle uniq);
use Prelevel::Random qw(chance between pick weighted repeat numeral);

our @EXPORT_OK = qw(small_document large_document);

my @FEATURES = (
    [ namespaces  => 0.35 ],
    [ mixed       => 0.6 ],
    [ cdata       => 0.3 ],
    [ misc        => 0.4 ],
    [ odd_text    => 0.5 ],
    [ xml_names   => 0.3 ],
    [ declaration => 0.25 ],
    [ dtd         => 0.12 ],
    [ dtd_misc    => 0.03 ],
    [ broken      => 0.01 ],
);

my @ENTITY_FEATURES = (
    [ text_entities => 0.25 ],
    [ attr_entities => 0.25 ],
    [ markup        => 0.1 ],
    [ external      => 0.08 ]
);

my @PLAIN_TEXT = ( qw(1 2 3 1 2 a b ab), 'a b' );
my @ODD_TEXT   = (
    qw(01 1.0 1. .5 -1 -0 +1 1e0 1E2 2e-1 1e 1e+ - . -.5 0x1 NaN Infinity 1e400 0.1 0.30000000000000004),
    qw(12345678901234567890 2147483648 0.000001234 i1 i2 é ß€ 𝄞 > &amp; &lt; &gt; &quot; &apos; ]]&gt;),
    '&#13;',
    '&#10;',
    '&#9;',
    '&#32;',
    '&#xE9;',
    '&#x1D11E;',
    '&#49;',
    '&#38;',
    "\r\n",
    "\r",
    "\n",
    "\t",
    q{ },
    ' 1 ',
    "\n2\n",
    '- 1',
    '1 2',
    '  a  b ',
    'i1 i2',
    q{'},
    "\x{A0}",
    "\x{85}",
);
my @URIS = qw(urn:1 urn:1 urn:2 urn:2 urn:3);

my @DECLARATIONS = (
    '<!ELEMENT a ANY>',
    '<!ELEMENT b (a|b|c)*>',
    '<!ELEMENT c (#PCDATA|a)*>',
    '<!ATTLIST a id ID #IMPLIED>',
    '<!ATTLIST b id ID #IMPLIED>',
    '<!ATTLIST p:a id ID #IMPLIED>',
    '<!ATTLIST c id IDREF #IMPLIED>',
    '<!ATTLIST a x CDATA "1">',
    '<!ATTLIST b y NMTOKENS " 1  2 ">',
    '<!ATTLIST c x (1|2) #FIXED "2">',
    '<!ATTLIST b xml:lang CDATA "de">',
    '<!ATTLIST c xmlns CDATA "urn:1">',
    '<!ATTLIST b xmlns:p CDATA #FIXED "urn:2">',
    '<!NOTATION n SYSTEM "n">',
    '<!ENTITY unused "1">',
    q{<!ENTITY % pe "<!ENTITY inner 'a'>">%pe;},
);

my $TEXT_ENTITIES = join q{}, '<!ENTITY one "1">', '<!ENTITY none "">', '<!ENTITY word "a é">',
  '<!ENTITY nested "&one;2&none;">', '<!ENTITY escaped "&#38;#60;&amp;&#10;&#38;#13;">',
  '<!ENTITY uri "urn:1">';
my @TEXT_REFERENCES = map { "&$_;" } qw(one one none word nested escaped uri);

my $MARKUP_ENTITIES = join q{}, q{<!ENTITY tree "<b x='1'>2<c/></b>">},
  '<!ENTITY mixed "1<a>&one;</a><![CDATA[2]]>">', '<!ENTITY misc "<!--1--><?t 2?>3">';
my @MARKUP_REFERENCES = map { "&$_;" } qw(tree mixed misc);

# The features of the document being made, the nodes that it may still take, and its last ID.
my ( %has, $room, $last_id );

sub text {
    return pick(@PLAIN_TEXT)                  if !$has{odd_text} || chance(0.4);
    return pick( q{}, q{}, q{-} ) . numeral() if chance(0.25);
    return join q{}, repeat( 1, pick( 1, 1, 3 ), sub { pick(@ODD_TEXT) } );
}

sub long_text {
    my $unit = join q{}, repeat( 1, 5, \&text );
    return $unit x ( 1 + pick( 250, 300, 8100, 9000, 20_000, 70_000 ) / length $unit );
}

sub content_text { return $has{long} && chance(0.004) ? long_text() : text() }

sub attribute_value {
    return q{} if chance(0.05);
    return join q{}, repeat( 1, 2, sub { pick( text(), @TEXT_REFERENCES ) } )
      if $has{attr_entities} && chance(0.4);
    return content_text();
}

sub comment_or_instruction {
    my $text = content_text() =~ tr/-/_/r;
    return pick(
        "<!--$text-->",  "<!--$text-->", '<!---->', "<?t $text?>",
        "<?a  $text ?>", '<?t?>',        '<?u ?>'
    );
}

sub cdata { return '<![CDATA[' . pick( content_text(), text(), q{}, '<a>&', ']', ']]' ) . ']]>' }

sub namespace_declarations {
    my ($is_root) = @_;
    return if !$has{namespaces} || !chance( $is_root ? 0.9 : 0.25 );
    my @names = uniq repeat( 1, 3, sub { pick(qw(xmlns xmlns:p xmlns:p xmlns:q xmlns:r)) } );
    return map { [ $_, namespace_uri($_) ] } @names;
}

sub namespace_uri {
    my ($name) = @_;
    return q{}     if $name eq 'xmlns'    && chance(0.4);
    return '&uri;' if $has{attr_entities} && chance(0.1);
    return pick( 'urn:a&amp;b', 'urn:a&apos;b', 'relative' ) if chance(0.02);
    return pick(@URIS);
}

sub qualified {
    my ( $name, $prefixes, $probability ) = @_;
    return @{$prefixes} && chance($probability) ? pick( @{$prefixes} ) . ":$name" : $name;
}

sub attributes {
    my ($prefixes) = @_;
    my @names      = uniq repeat( 0, pick( 0, 2, 3 ), sub { pick(qw(x x x x y y a é)) } );
    my @attributes = map { [ qualified( $_, $prefixes, 0.3 ), attribute_value() ] } @names;
    push @attributes, [ id => pick( 'i%d', 'i%d', ' i%d ' ) =~ s/%d/++$last_id/er ]
      if $has{dtd} && chance(0.4);
    if ( $has{xml_names} ) {
        push @attributes, [ 'xml:id'    => 'i' . ++$last_id ]                    if chance(0.25);
        push @attributes, [ 'xml:lang'  => pick( qw(en en-GB EN de eng), q{} ) ] if chance(0.25);
        push @attributes, [ 'xml:space' => pick(qw(preserve default)) ]          if chance(0.05);
    }
    return @attributes;
}

sub child {
    my ( $depth, $prefixes ) = @_;
    $room--;
    return weighted(
        10 => sub { element( $depth + 1, $prefixes ) },
        $has{mixed}         ? 6 : 0 => \&content_text,
        $has{cdata}         ? 3 : 0 => \&cdata,
        $has{misc}          ? 2 : 0 => \&comment_or_instruction,
        $has{text_entities} ? 3 : 0 => sub { pick(@TEXT_REFERENCES) },
        $has{markup}        ? 2 : 0 => sub { pick(@MARKUP_REFERENCES) },
        $has{external}      ? 1 : 0 => sub { pick(qw(&outside; &undeclared;)) },
    );
}

sub content {
    my ( $depth, $prefixes ) = @_;
    my $content = q{};
    if ( $depth > 0 && ( $room <= 0 || $depth >= $has{depth} || chance(0.35) ) ) {
        return chance(0.7) ? content_text() : q{};
    }
    for ( 1 .. ( $depth == 0 ? $room : between( 1, $has{width} ) ) ) {
        last if $room <= 0;
        $content .= child( $depth, $prefixes );
    }
    return $content;
}

sub element {
    my ( $depth, $inherited ) = @_;
    my @declarations = namespace_declarations( $depth == 0 );
    my @prefixes     = uniq @{$inherited}, map { $_->[0] =~ /:(.*)/ } @declarations;
    my $local        = $has{long} && chance(0.003) ? 'd' : pick(qw(a a a a a a b b b b b c c c é));
    my $name         = qualified( $local, \@prefixes, 0.35 );
    my @attributes   = shuffle @declarations, attributes( \@prefixes );
    $room -= @attributes if $depth > 0;
    my $tag     = join q{ }, $name, map { attribute_markup( @{$_} ) } @attributes;
    my $content = content( $depth, \@prefixes );
    return $content eq q{} && chance(0.7) ? "<$tag/>" : "<$tag>$content</$name>";
}

sub attribute_markup {
    my ( $name, $value ) = @_;
    return qq{$name = '$value"'} if $name =~ /^[xy]$/ && $value !~ /'/ && chance(0.03);
    return qq{$name="$value"};
}

sub doctype {
    my $entities = grep { $has{$_} } qw(text_entities attr_entities markup);
    return q{} if !$entities && !grep { $has{$_} } qw(dtd dtd_misc external);
    my @subset = $has{dtd} ? grep { chance(0.35) } @DECLARATIONS : ();

    # Kept in order: libxml2's preceding axis never ends if an entity refers to a later one.
    push @subset, $TEXT_ENTITIES . ( $has{markup} ? $MARKUP_ENTITIES : q{} ) if $entities;
    push @subset, repeat( 1, 2, \&comment_or_instruction )                   if $has{dtd_misc};
    push @subset, '<!ENTITY outside SYSTEM "missing.ent">'                   if $has{external};
    my $system = $has{external} || chance(0.1) ? ' SYSTEM "missing.dtd"' : q{};
    @subset = shuffle @subset;
    push @subset, '<!ATTLIST a y CDATA "&nested;">' if $entities && chance(0.1);
    return "<!DOCTYPE a$system" . ( @subset ? ' [' . join( q{}, @subset ) . ']>' : '>' );
}

sub declaration {
    return q{} if !$has{declaration};
    my $version  = pick( '1.0', '1.0', '1.0',               '1.1' );
    my $encoding = pick( q{},   q{},   ' encoding="UTF-8"', ' encoding="ISO-8859-1"' );
    my $standalone =
      pick( q{}, q{}, ' standalone="no"', $has{external} ? q{} : ' standalone="yes"' );
    return qq{<?xml version="$version"$encoding$standalone?>} . pick( q{}, "\n" );
}

sub outside_root {
    return q{} if !$has{misc};
    return join q{},
      repeat( 0, pick( 0, 2 ), sub { comment_or_instruction() . pick( q{}, "\n" ) } );
}

# Legal xml values on which xpath() raises an error.
sub broken_root {
    my ($root) = @_;
    return pick( "$root<a/>", "$root 1", "<a>$root<z:a/></a>",
        '<a xml:id="i1"><b xml:id="i1"/></a>', q{} );
}

sub document {
    my (%shape)  = @_;
    my @features = ( @FEATURES, $shape{entities} ? @ENTITY_FEATURES : () );
    %has = ( ( map { $_->[0] => chance( $_->[1] ) } @features ), %shape );
    ( $room, $last_id ) = ( $has{nodes}, 0 );

    # A broken document has no DTD to declare entities in.
    delete @has{ map { $_->[0] } @ENTITY_FEATURES } if $has{broken};
    my $root = element( 0, [] );
    return broken_root($root) if $has{broken};
    return join q{}, declaration(), outside_root(), doctype(), outside_root(), $root,
      outside_root();
}

# Both take the option entities, which allows entity references.
sub small_document {
    my (%options) = @_;
    return document(
        %options,
        nodes => pick( 2, 10, 20, 30, 45 ),
        depth => between( 2, 6 ),
        width => between( 2, 5 )
    );
}

# Of several blocks, and with values longer than a page.
sub large_document {
    my (%options) = @_;
    return document(
        %options,
        nodes  => between( 2000, 4000 ),
        depth  => pick( 4, 6, 9, 25 ),
        width  => pick( 4, 8, 20 ),
        long   => 1,
        broken => 0
    );
}

1;
