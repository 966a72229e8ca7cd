#!/usr/bin/perl
# src/util/siphash.c, compiled by itself, gives the known answers of SipHash-1-3 with 128 bits.
#
# The answers come from OpenSSL 3.0.19, which was given each message on its standard input:
#
#   openssl mac -macopt hexkey:KEY -macopt size:16 -macopt c-rounds:1 -macopt d-rounds:3 SIPHASH
use strict;
use warnings;
use Config;
use IPC::Run qw(run);
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'our SipHash reads words in the byte order of the machine'
  if $Config{byteorder} !~ /^1234/;

# By the length of the message. The bytes of the key and of the message count up from 0, modulo 256.
my %RISING = (
    0    => 'E77EBCB22788A5BEFD62DB6ADD303001',
    1    => 'FC6F370460D3EDA85E0573CC2B2FF063',
    2    => '75787F090569839B855BC9548C6AEA95',
    3    => '6BC5CCFA1EDCF79F4823187712EBD743',
    4    => '0C784E71AC2B285A9F8E92E78FBF2C25',
    5    => 'F328DB89345B620C795229A42695843E',
    6    => 'DCD03D29F743E7100951B0E83985A6F8',
    7    => '1084B923F2AAE0C3A62F2EC80848AB77',
    8    => 'AA12FEE1D5E3DAB4724F16AB35F9C799',
    9    => '81DDB8042CF33994F4720E0094137C42',
    10   => '4FAA541D5D498E89BA0EA4C387B22FB4',
    11   => '723B9AF3554491DBB1D6633DFC6E0C4E',
    12   => 'E53F92859E4819A8DC0695739FEA8C65',
    13   => 'B2F858C7C9EA801D53D603596D657844',
    14   => '87E76268DBC9227226B0CA665F64E378',
    15   => 'C17E5505B2BD526C2921CDEC1E7E0109',
    16   => 'D0A8D95715518EEBB513B0F83D9E1793',
    23   => '1D127B84405CEAB99FD8775A9BE6C559',
    31   => '42EA961C5B3C858B17C3E550DFA79010',
    32   => '406C44DEE67857B2943160F30C7417D3',
    63   => '4C5800E34EFE426F079F6B0AA75260AD',
    64   => '1253DEF24B4AA5364EC8A759BA6A66C2',
    255  => 'F528A4C10A2158A5F1A465D0AEBB3EE9',
    256  => 'F56C8B243A0C025A6A687AA2B99C707A',
    257  => '13749065B1571A858BD8B998656046A7',
    1000 => 'E782FAFF9D1D1648254286A620D3F3FA',
    8191 => 'E79A0F98A2BA0E0DF3EC126C73E64644',
);

# Here both count down from 255, which shows a byte that is taken as signed.
my %FALLING = (
    0    => '94FBE7B820E3D68D69D1CCAF76DC58B2',
    1    => '0C7DBF025BA460D7B1429A3D8356E56F',
    7    => '045D205F3EB9914C45E85D0741A747A1',
    8    => 'D1EB1B1789D4E1052B9396A7AE472B5F',
    15   => 'EEFBDF6C976E0FF0A1C7224DFDE33BD9',
    16   => '3330E668BB3F9E8AF30E9283DFED35BD',
    1000 => '7127240AC8725A6592B0F00233A0ABE2',
);

my $driver = PostgreSQL::Test::Utils::tempdir() . '/siphash';

sub output_of {
    my @command = @_;
    run( \@command, '>', \my $output ) or BAIL_OUT("$command[0] failed");
    chomp $output;
    return $output;
}

sub pg_config {
    my ($option) = @_;
    return output_of( $ENV{PG_CONFIG} || 'pg_config', $option );
}

sub check_answers {
    my ( $name, $answers, $byte_at ) = @_;
    my $hex = sub {
        my ($size) = @_;
        return join '', map { sprintf '%02x', $byte_at->( $_ % 256 ) } 0 .. $size - 1;
    };
    for my $size ( sort { $a <=> $b } keys %{$answers} ) {
        for my $offset ( 0, 3 ) {
            is( output_of( $driver, $hex->(16), $hex->($size), $offset ),
                $answers->{$size}, "$size $name bytes at offset $offset" );
        }
    }
    return;
}

output_of(
    split( ' ', pg_config('--cc') ),
    split( ' ', pg_config('--cppflags') ),
    qw(-std=gnu11 -O2 -Isrc -include src/compat.h),
    '-isystem', pg_config('--includedir-server'),
    '-o', $driver, qw(test/lib/siphash_driver.c src/util/siphash.c)
);
check_answers( 'rising',  \%RISING,  sub { return shift } );
check_answers( 'falling', \%FALLING, sub { return 255 - shift } );

done_testing();
