"""How a path's cost grows from a document to one ten times as large."""

from statistics import median

from datasets import Dataset
from large import DIGEST, over_values, reading_values
from peers import run_pugixml
from report import Cell, print_table, require_agreement
from server import Connection, Server, literal

ROUNDS = 5


def gives_nodes(connection: Connection, path: str) -> bool:
    """XMLTABLE makes no rows of a number, a string or a boolean, where xpath() gives one."""
    return bool(connection.value(f"SELECT cardinality(xpath({literal(path)}, '<a/>')) = 0"))


def query_for(connection: Connection, table: str, path: str, as_digest: bool = False) -> str:
    if gives_nodes(connection, path):
        return over_values(DIGEST, table, path) if as_digest else reading_values(table, path)
    return f"SELECT {DIGEST} FROM {table}, CAST((xpath({literal(path)}, doc))[1] AS text) AS v"


def answers_at_both_speeds(connection: Connection, path: str) -> dict[str, str]:
    """Some of the paths are quadratic for the peers, who cannot check the whole document."""
    answers = {}
    for state in "off", "on":
        connection.run(f"SET prelevel.skip_blocks = {state}; SET prelevel.vectorize = {state}")
        answers[f"indexes and AVX2 {state}"] = connection.value(
            query_for(connection, "whole", path, as_digest=True))
    return answers


def measure(data: Dataset, server: Server) -> None:
    if data.smaller is None:
        return
    tables = {"tenth": data.smaller, "whole": data.document}
    expected = run_pugixml(data.smaller, list(data.growth_paths.values()), 0, 1)
    rows: list[list[Cell]] = []
    with server.connect() as connection:
        for table, document in tables.items():
            connection.load(table, document)
            connection.run(f"SELECT prelevel.shred('{table}', 'doc')")
        connection.run("VACUUM ANALYZE")
        connection.run("CHECKPOINT")
        for (name, path), theirs in zip(data.growth_paths.items(), expected):
            ours = connection.value(query_for(connection, "tenth", path, as_digest=True))
            require_agreement(path, {"prelevel": ours, "pugixml": theirs.digest})
            require_agreement(path, answers_at_both_speeds(connection, path))
            rounds = [[connection.timed(query_for(connection, table, path), 2, 5)[1]
                       for table in tables] for _ in range(ROUNDS)]
            tenth, whole = (median(times) for times in zip(*rounds))
            rows.append([name, tenth, whole, whole / tenth])
    columns = 3
    height = -(-len(rows) // columns)
    print_table(f"{data.name}: milliseconds on a tenth of the data and on all of it",
                ["Query", "Tenth", "All", "Growth"] * columns,
                [[cell for row in rows[line::height] for cell in row] for line in range(height)])
