"""What writing invoices costs, and what reading them gains, against a plain table.

The tables take turns in each round, so that a machine's drift falls on all alike.
"""

import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles

import invoices
from report import Cell, print_table, require_agreement
from server import Connection, Server

ROUNDS, UPDATED_ROWS, SINGLE_INSERTS = 3, 2000, 2000


@dataclass
class Twin:
    """A table, and the plain one that it is compared with."""

    title: str
    table: str
    plain: str


TWINS = [Twin("Every value", "every_value", "plain_xml"),
         Twin("Three `index_paths`", "three_paths", "plain_xml"),
         Twin("`jsonb` with a GIN index", "indexed_json", "plain_json")]
XML_TABLES = ["plain_xml", "every_value", "three_paths"]
JSON_TABLES = ["plain_json", "indexed_json"]
TABLES = XML_TABLES + JSON_TABLES

Costs = dict[str, float]


def create_tables(connection: Connection, tables: list[str]) -> None:
    for table in tables:
        kind = "xml" if table in XML_TABLES else "jsonb"
        connection.run(f"CREATE TABLE {table} (id int PRIMARY KEY, doc {kind})")
    connection.run("SELECT prelevel.shred('every_value', 'doc')")
    connection.run(f"SELECT prelevel.shred('three_paths', 'doc'{invoices.THREE_PATHS})")


def seconds_and_wal(connection: Connection, statement: str) -> tuple[float, float]:
    start = connection.value("SELECT pg_current_wal_insert_lsn()::text")
    seconds = connection.seconds(statement)
    return seconds, float(connection.value(f"SELECT pg_current_wal_insert_lsn() - '{start}'"))


def copy_costs(connection: Connection, file: Path, as_json: Path) -> tuple[Costs, Costs]:
    rounds: dict[str, list[tuple[float, float]]] = {table: [] for table in TABLES}
    for table in TABLES * ROUNDS:
        if table in JSON_TABLES and not as_json.exists():
            invoices.write_as_json(connection, "plain_xml", as_json)
        connection.run(f"TRUNCATE {table}")
        rounds[table].append(seconds_and_wal(
            connection, invoices.copy_into(table, file if table in XML_TABLES else as_json)))
    return ({table: median(seconds for seconds, _ in costs) for table, costs in rounds.items()},
            {table: median(wal for _, wal in costs) for table, costs in rounds.items()})


def same_value_wal(connection: Connection, table: str) -> float:
    kind = "xml" if table in XML_TABLES else "jsonb"
    return seconds_and_wal(
        connection, f"UPDATE {table} SET doc = doc::text::{kind} WHERE id <= {UPDATED_ROWS}")[1]


def slow_insert_seconds(connection: Connection) -> Costs:
    """The 99th percentile. Each row comes from the client, in a transaction of its own."""
    times: dict[str, list[float]] = {table: [] for table in TABLES}
    last = int(connection.value("SELECT max(id) FROM plain_xml"))
    for number, as_xml, as_json in connection.rows(f"""
            SELECT id, x.doc::text, j.doc::text FROM plain_xml x JOIN plain_json j USING (id)
            WHERE id > {last - SINGLE_INSERTS}"""):
        for table in TABLES:
            values = (last + number, as_xml if table in XML_TABLES else as_json)
            started = time.perf_counter()
            connection.link.execute(f"INSERT INTO {table} VALUES (%s, %s)".encode(), values)
            times[table].append(time.perf_counter() - started)
    return {table: quantiles(seconds, n=100)[98] for table, seconds in times.items()}


def one_field_gain(connection: Connection, table: str) -> float:
    query = f"""SELECT sum((xpath('{invoices.TOTAL}/text()', doc, {invoices.NAMESPACES}))[1]
                           ::text::numeric)::text FROM {table}"""
    gains = []
    for _ in range(ROUNDS):
        with connection.built_in():
            expected, built_in = connection.timed(query, 0, 1)
        answer, ours = connection.timed(query, 1, 5)
        require_agreement(query, {"the built-in": expected, "prelevel": answer})
        gains.append(built_in / ours)
    return median(gains)


def ratios(name: str, costs: Costs) -> list[Cell]:
    return [name, *(costs[twin.table] / costs[twin.plain] for twin in TWINS)]


def measure(default: Server, tuned: Server, file: Path) -> None:
    with default.connect() as connection:
        create_tables(connection, TABLES)
        connection.run("CREATE INDEX ON indexed_json USING gin (doc jsonb_path_ops)")
        seconds, wal = copy_costs(connection, file, file.with_suffix(".json"))
        connection.run("VACUUM ANALYZE")
        gains = [one_field_gain(connection, table) for table in XML_TABLES[1:]]
        rows = [ratios("WAL of the `COPY`", wal), ratios("Time of the `COPY`", seconds),
                ratios("WAL of an `UPDATE` that sends back the same value",
                       {table: same_value_wal(connection, table) for table in TABLES}),
                ratios("99th percentile of a one-row `INSERT`", slow_insert_seconds(connection))]
        rows.append(["One field from every row, times faster than the built-in", *gains, "-"])
        connection.run(f"DROP TABLE {', '.join(TABLES)}")
    with tuned.connect() as connection:
        create_tables(connection, XML_TABLES[1:])
        connection.run(invoices.copy_into("every_value", file))
        connection.run("VACUUM ANALYZE")
        rows.append(["The same with 2 GB of buffers", one_field_gain(connection, "every_value"),
                     "-", "-"])
        connection.run(f"DROP TABLE {', '.join(XML_TABLES[1:])}")
    print_table("Invoices, with default settings: times a plain table's cost",
                ["", *(twin.title for twin in TWINS)], rows)
