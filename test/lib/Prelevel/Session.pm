# A connection that stays open. It goes on after an error, whose message is part of its answer, and
# after the server has closed it, the next statement connects again.
package Prelevel::Session;

use strict;
use warnings;

use Carp     qw(croak);
use IPC::Run ();
use PostgreSQL::Test::Utils;

my $MARK = "(answered)\n";

# The settings are of the form NAME=VALUE. The name is the session's application_name.
sub new {
    my ( $class, $node, $name, @settings ) = @_;
    my $options = join q{ }, map {"-c $_"} @settings;
    return bless { name => $name, target => $node->connstr('postgres') . " application_name=$name options='$options'" },
      $class;
}

# psql ends when the server closes the connection, which may be between any two of our calls.
sub advance {
    my ( $self, $method ) = @_;
    return if $self->{has_ended};
    my $has_worked = eval { $self->{process}->pumpable && $self->{process}->$method };
    croak $@ if $@ && $@ !~ /ended[ ]prematurely|Broken[ ]pipe/xms;
    $self->{has_ended} = $@ || !$self->{process}->pumpable;
    return $has_worked;
}

sub start {
    my ( $self, $statements ) = @_;
    @{$self}{qw(input output)} = ( "$statements\n;\n\\echo $MARK", q{} );
    $self->{process} //= IPC::Run::start( [ qw(psql -XAtq --dbname), $self->{target} ],
        \$self->{input}, '>&', \$self->{output}, $self->{timer} = IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default) );
    $self->{timer}->start;
    $self->advance('pump_nb') while length $self->{input} && !$self->{has_ended};
    return $self;
}

sub has_answered {
    my ($self) = @_;
    $self->advance('pump_nb');
    return $self->{output} =~ /\Q$MARK\E\z/xms || $self->{has_ended};
}

sub answer {
    my ($self) = @_;
    $self->advance('pump') while !$self->has_answered;

    # psql may not notice until its next statement that the connection is closed.
    $self->quit if $self->{output} !~ s/\n?\Q$MARK\E\z//xms || $self->{output} =~ /FATAL:|server[ ]closed/xms;
    return $self->{output} =~ s/^psql:<stdin>:\d+:[ ]//grxms;
}

sub ask {
    my ( $self, $statements ) = @_;
    return $self->start($statements)->answer;
}

# For statements that must not fail.
sub run {
    my ( $self, $statements ) = @_;
    my $answer = $self->ask($statements);
    croak "$statements: $answer" if $answer =~ /^(?:ERROR|FATAL):/xms;
    return $answer;
}

sub is_connected {
    my ($self) = @_;
    return defined $self->{process};
}

sub quit {
    my ($self) = @_;
    my $process = delete $self->{process} or return;
    $self->{timer}->start;
    $self->{input} = q{};
    my $ending = delete $self->{has_ended} ? 'kill_kill' : 'finish';
    $process->$ending;
    return;
}

1;
