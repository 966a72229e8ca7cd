# For scripts that run under "test/cluster run" and try more than one build. Needs server.sh.
# shellcheck shell=bash

cluster_control() {
    (cd "$PRELEVEL_CLUSTER" && as_server_user "$(staged_bindir "$PRELEVEL_CLUSTER")/pg_ctl" "$@" \
        --silent --pgdata=data --log=log </dev/null)
}

# switch_extension ROOT: restarts the cluster with no files of the extension but those under ROOT,
# which is a DESTDIR or an unpacked package.
switch_extension() {
    cluster_control stop
    find "$PRELEVEL_CLUSTER/install" -name 'prelevel*' -delete
    cp -R "$1/." "$PRELEVEL_CLUSTER/install"
    cluster_control start || die "the server did not start: $(tail -n 5 "$PRELEVEL_CLUSTER/log")"
}

# run_sql DATABASE OPTION...: psql, silent unless a statement fails.
run_sql() {
    psql -Xq -v ON_ERROR_STOP=1 --dbname="$1" "${@:2}" >/dev/null
}
