# Shell functions for running this checkout's build in a private copy of PostgreSQL.
# shellcheck shell=bash

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
PG_CONFIG=${PG_CONFIG:-pg_config}

die() {
    printf '%s: %s\n' "$0" "$*" >&2
    exit 2
}

# A make of its own: the flags and job server of one that started this script do not apply.
build() {
    MAKEFLAGS='' make --silent --no-print-directory -C "$checkout" "$@" >&2
}

# The server refuses to run as root, so root hands over to nobody.
as_server_user() {
    if ((EUID == 0)); then
        setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@"
    else
        "$@"
    fi
}

give_to_server_user() {
    if ((EUID == 0)); then
        chown -R --no-dereference nobody: "$@"
    fi
}

# The caller's connection settings must never lead a command to some other server.
forget_connection_settings() {
    local name
    for name in $(compgen -e PG); do
        [[ $name == PG_* ]] || unset "$name"
    done
}

# Prints a new directory that the server can reach, with a path short enough for a socket.
make_scratch_directory() {
    local parent=${TMPDIR:-/tmp}
    if [[ ! $parent =~ ^/[[:alnum:]/._-]{0,50}$ ]] || ! as_server_user test -x "$parent"; then
        parent=/tmp
    fi
    mktemp -d "$parent/prelevel.XXXXXX"
}

# staged_bindir DIR: where stage_postgres put the programs.
staged_bindir() {
    printf '%s\n' "$1/install$("$PG_CONFIG" --bindir)"
}

# stage_postgres DIR: mirrors the installation under DIR/install, and adds this checkout's build.
# The programs find their libraries and extensions relative to their own real path, so they are
# copied and everything else is a link.
stage_postgres() {
    local root=$1/install part source
    for part in bindir pkglibdir sharedir; do
        source=$("$PG_CONFIG" --$part)
        mkdir -p "$root$source"
        if [[ $part == bindir ]]; then
            cp -RL "$source/." "$root$source"
        else
            cp -Rs "$source/." "$root$source"
        fi
    done
    find "$root" -type l -name 'prelevel*' -delete
    # Some builds, such as conda-forge's, look in their own installation wherever they are copied.
    if [[ $("$(staged_bindir "$1")/pg_config" --pkglibdir 2>/dev/null) == "$("$PG_CONFIG" --pkglibdir)" ]]; then
        [[ ${PRELEVEL_INSTALL_IN_PLACE:-} == 1 ]] ||
            die "this PostgreSQL cannot run from a copy; PRELEVEL_INSTALL_IN_PLACE=1 installs into it"
        touch "$1/in-place"
    fi
    # With the copy on PATH, make must still find the real headers.
    if [[ -e $(staged_bindir "$1")/pg_config ]]; then
        ln -sf "$("$PG_CONFIG" --bindir)/pg_config" "$(staged_bindir "$1")"
    fi
    stage_extension "$1"
}

# stage_extension DIR: builds, and installs into DIR/install.
stage_extension() {
    build install DESTDIR="$1/install"
    chmod -R a+rX "$1/install"
    [[ ! -e $1/in-place ]] || build install
}

# stop_servers_under DIR [SUBDIR]: stops at once every server whose data is in DIR, or in SUBDIR.
stop_servers_under() {
    local pid_file
    while IFS= read -r -d '' pid_file; do
        (cd / && as_server_user "$(staged_bindir "$1")/pg_ctl" stop --silent --mode=immediate \
            --pgdata="${pid_file%/*}") || true
    done < <(find "${2:-$1}" -name postmaster.pid -print0)
}
