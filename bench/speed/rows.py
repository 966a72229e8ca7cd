"""Many small documents: queries and writes on a shredded table and on its plain twin."""

from statistics import median

from datasets import Dataset
from report import Cell, print_table, require_agreement
from server import Connection, Server, literal

ROUNDS, FILLS = 3, 5

# The planner takes xpath() for cheap, and by itself starts no worker for a table of this size.
PARALLEL = "SET max_parallel_workers_per_gather = 1; SET parallel_setup_cost = 0"


def load_source(data: Dataset, connection: Connection) -> None:
    connection.run(f"""
        CREATE TABLE source AS SELECT id::int, element::text AS body
        FROM unnest(xpath({literal(data.split)},
                          XMLPARSE(DOCUMENT pg_read_file({literal(str(data.document))}))))
            WITH ORDINALITY AS split (element, id);
        CREATE TABLE plain_rows (id int PRIMARY KEY, doc xml);
        CREATE TABLE shredded_rows (LIKE plain_rows INCLUDING ALL);
        SELECT prelevel.shred('shredded_rows', 'doc')""")


def fill(connection: Connection, table: str) -> tuple[float, float]:
    """The seconds and the megabytes of WAL that inserting every row takes."""
    connection.run(f"TRUNCATE {table}")
    start = connection.value("SELECT pg_current_wal_insert_lsn()::text")
    seconds = connection.seconds(f"INSERT INTO {table} SELECT id, body::xml FROM source")
    wal = float(connection.value(f"SELECT pg_current_wal_insert_lsn() - '{start}'"))
    connection.run(f"VACUUM ANALYZE {table}")
    return seconds, wal / 1e6


def fill_twins(connection: Connection) -> tuple[float, float, float, float]:
    with connection.built_in():
        plain = fill(connection, "plain_rows")
    return (*plain, *fill(connection, "shredded_rows"))


def compare_writes(data: Dataset, servers: dict[str, Server]) -> None:
    rows: list[list[Cell]] = []
    for name, server in servers.items():
        with server.connect() as connection, connection.built_in():
            load_source(data, connection)
        with server.connect() as connection:
            rounds = [fill_twins(connection) for _ in range(FILLS)]
            plain, plain_wal, shredded, wal = (median(column) for column in zip(*rounds))
            ratio = median(ours / theirs for theirs, _, ours, _ in rounds)
            rows.append([name, plain, shredded, ratio, plain_wal, wal,
                         connection.store_size("shredded_rows") / 1e6])
            count, size = connection.rows("SELECT count(*), sum(octet_length(body)) FROM source")[0]
            connection.run("VACUUM ANALYZE")
            connection.run("CHECKPOINT")
    print_table(f"{data.name} as {count:,} rows, {size / 1e6:.1f} MB: `INSERT ... SELECT` from text",
                ["Settings", "Plain, s", "Shredded, s", "Times the cost", "WAL, plain, MB",
                 "WAL, shredded", "Store, MB"], rows)


def on_twins(query: str) -> list[str]:
    return [query.replace("%s", table) for table in ("plain_rows", "shredded_rows")]


def twin_times(server: Server, query: str, parallel: bool = False) -> tuple[float, float]:
    with server.connect() as connection:
        if parallel:
            connection.run(PARALLEL)
        on_plain, on_shredded = on_twins(query)
        with connection.built_in():
            expected = connection.value(on_plain)
        require_agreement(query, {"the built-in": expected,
                                  "prelevel": connection.value(on_shredded)})
        rounds = []
        for _ in range(ROUNDS):
            with connection.built_in():
                plain = connection.timed(on_plain, 0, 1)[1]
            rounds.append((plain, connection.timed(on_shredded, 1, 5)[1]))
    plain, shredded = (median(times) for times in zip(*rounds))
    return plain, shredded


def parallel_cells(server: Server, query: str) -> list[Cell]:
    """A dash stands for a plan that has no worker."""
    with server.connect() as connection:
        connection.run(PARALLEL)
        on_plain, on_shredded = on_twins("EXPLAIN " + query)
        with connection.built_in():
            plans = [str(connection.rows(on_plain))]
        plans.append(str(connection.rows(on_shredded)))
    return [ms if "Gather" in plan else "-"
            for ms, plan in zip(twin_times(server, query, parallel=True), plans)]


def measure(data: Dataset, tuned: Server, default: Server) -> None:
    compare_writes(data, {"Tuned": tuned, "Default": default})
    rows: list[list[Cell]] = []
    for name, query in data.row_queries.items():
        plain, shredded = twin_times(tuned, query)
        default_plain, default_shredded = twin_times(default, query)
        rows.append([name, plain, shredded, plain / shredded, *parallel_cells(tuned, query),
                     default_plain / default_shredded])
    print_table(f"{data.name} as rows: milliseconds",
                ["Query", "Built-in", "prelevel", "Times faster", "Built-in, parallel",
                 "prelevel, parallel", "Times faster, default settings"], rows)
