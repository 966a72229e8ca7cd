"""Selective queries through the store, an expression index, and `jsonb` with a GIN index.

The client takes the time, so planning and the round trip count. Each query runs with many values,
and the three ways take turns, so that a machine's drift falls on all alike.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median

from report import Cell, print_table, require_agreement
from server import Connection, Server

DEFAULT_ROWS = 20_000
WARM_UPS, RUNS, SECONDS = 10, 500, 10
DAYS = 2000

# The same made-up orders as XML and as JSON. Every line has an "id" too.
LOAD = """
    CREATE TABLE orders AS
    SELECT n, 'O-' || n AS id, 'C-' || n % ({rows} / 20 + 1) AS customer,
        to_char(date '2020-01-01' + n % {days}, 'YYYY-MM-DD') AS day, n * 7 AS total
    FROM generate_series(1, {rows}) AS n;
    CREATE TABLE lines AS
    SELECT n, id, 'S-' || (n * 8 + id) % ({rows} + 1) AS sku, id % 3 + 1 AS qty
    FROM generate_series(1, {rows}) AS n, generate_series(1, 8) AS id;

    CREATE TABLE shredded (n int PRIMARY KEY, doc xml);
    INSERT INTO shredded
    SELECT n, xmlelement(name "order", xmlforest(id, customer, day, total), content)
    FROM orders JOIN (SELECT n, xmlagg(xmlelement(name line, xmlforest(id, sku, qty)) ORDER BY id)
                      FROM lines GROUP BY n) AS grouped (n, content) USING (n)
    ORDER BY n;
    CREATE TABLE expressions (LIKE shredded INCLUDING ALL);
    INSERT INTO expressions TABLE shredded;
    CREATE TABLE as_json (n int PRIMARY KEY, doc jsonb);
    INSERT INTO as_json
    SELECT n, to_jsonb(orders) - 'n' || jsonb_build_object('lines', content)
    FROM orders JOIN (SELECT n, jsonb_agg(to_jsonb(lines) - 'n' ORDER BY id)
                      FROM lines GROUP BY n) AS grouped (n, content) USING (n)
    ORDER BY n;

    SELECT prelevel.shred('shredded', 'doc');
    CREATE INDEX ON as_json USING gin (doc jsonb_path_ops)"""


def field(name: str) -> str:
    return f"(xpath('/order/{name}/text()', doc))[1]::text"


SKUS = "xpath('/order/line/sku/text()', doc)::text[]"
EXPRESSION_INDEXES = [f"(({field('id')}) text_pattern_ops)", f"(({field('customer')}))",
                      f"(({field('day')}))", f"(({field('total')}::int))", f"USING gin (({SKUS}))"]


@dataclass
class Lookup:
    """Its conditions have `{0}` and `{1}` for the values that it makes of an order's number."""

    name: str
    on_xml: str
    on_json: str
    values: Callable[[int], tuple[object, ...]]


def days_from(n: int) -> tuple[date, date]:
    first = date(2020, 1, 1) + timedelta(n % DAYS)
    return first, first + timedelta(2)


LOOKUPS = [
    Lookup("One order by its id", field("id") + " = 'O-{0}'",
           """doc @> '{{"id": "O-{0}"}}'""", lambda n: (n,)),
    Lookup("A customer's orders", field("customer") + " = 'C-{0}'",
           """doc @> '{{"customer": "C-{0}"}}'""", lambda n: (n // 20,)),
    Lookup("An article in any line", SKUS + " @> ARRAY['S-{0}']",
           """doc @> '{{"lines": [{{"sku": "S-{0}"}}]}}'""", lambda n: (n,)),
    Lookup("A range of totals", field("total") + "::int BETWEEN {0} AND {1}",
           "doc @@ '$.total >= {0} && $.total <= {1}'", lambda n: (n * 7, n * 7 + 69)),
    Lookup("Three days, as text", field("day") + " BETWEEN '{0}' AND '{1}'",
           """doc @@ '$.day >= "{0}" && $.day <= "{1}"'""", days_from),
    Lookup("The start of an id", field("id") + " LIKE 'O-{0}%'",
           """doc @@ '$.id starts with "O-{0}"'""", lambda n: (n // 10 + 1,)),
]


def compare(lookup: Lookup, ours: Connection, theirs: Connection, row_count: int) -> list[Cell]:
    ways = {"prelevel": (ours, "shredded", lookup.on_xml),
            "an expression index": (theirs, "expressions", lookup.on_xml),
            "jsonb": (theirs, "as_json", lookup.on_json)}
    times: dict[str, list[float]] = {name: [] for name in ways}
    found = []
    deadline = time.monotonic() + SECONDS
    for run in range(WARM_UPS + RUNS):
        values = lookup.values(run * 7919 % row_count + 1)
        answers = {}

        # A scan of every row leaves the caches cold for whoever comes next, so an untimed run leads.
        for name, (connection, table, condition) in ways.items():
            query = f"SELECT n FROM {table} WHERE {condition}"
            connection.rows(query.format(*lookup.values(run * 104729 % row_count + 1)))
            query = query.format(*values)
            started = time.perf_counter()
            rows = connection.rows(query)
            times[name].append(1000 * (time.perf_counter() - started))
            answers[name] = str(sorted(rows))
        require_agreement(lookup.name, answers)
        found.append(len(rows))
        if run > 2 * WARM_UPS and time.monotonic() > deadline:
            break
    store, expression, json = (median(ms[WARM_UPS:]) for ms in times.values())
    return [lookup.name, str(round(median(found))), store, expression, json,
            f"{store / expression:.2f}"]


def measure(server: Server, row_count: int) -> None:
    with ExitStack() as stack:
        ours, theirs = (stack.enter_context(server.connect()) for _ in range(2))
        stack.enter_context(theirs.built_in())
        ours.run(LOAD.format(rows=row_count, days=DAYS))
        for index in EXPRESSION_INDEXES:
            theirs.run(f"CREATE INDEX ON expressions {index}")
        theirs.run("VACUUM ANALYZE")
        print_table(f"Lookups among {row_count:,} orders: milliseconds at the client",
                    ["Lookup", "Rows", "prelevel", "Expression index", "`jsonb` with GIN",
                     "prelevel over the expression index"],
                    [compare(lookup, ours, theirs, row_count) for lookup in LOOKUPS])
