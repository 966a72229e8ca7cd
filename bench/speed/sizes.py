"""The store with all its indexes, against the table on disk, which PostgreSQL compresses."""

from pathlib import Path

import invoices
from datasets import Dataset
from report import Cell, print_table
from server import Connection, Server, literal

CLDR = "/usr/share/unicode/cldr/common/main"
SENSOR_READINGS = """
    SELECT n, format('<reading sensor="S-%s"><time>%s</time><temperature unit="C">%s</temperature>'
                     '<humidity>%s</humidity></reading>', 1000 + n % 500,
                     to_char(timestamp '2024-01-01' + n * interval '7 s', 'YYYY-MM-DD"T"HH24:MI:SS"Z"'),
                     ((hashint4(n) & 511) / 10.0)::numeric(3, 1), 30 + (hashint4(-n) & 63))::xml
    FROM generate_series(1, 200000) AS n"""


def document_in(file: str) -> str:
    return f"XMLPARSE(DOCUMENT pg_read_file({file}))"


def create_table(connection: Connection, kind: str = "xml") -> None:
    connection.run(f"DROP TABLE IF EXISTS sized; CREATE TABLE sized (id int PRIMARY KEY, doc {kind})")


def table_size(connection: Connection) -> int:
    return int(connection.value("SELECT pg_table_size('sized')"))


def size_row(connection: Connection, name: str) -> list[Cell]:
    table, store = table_size(connection), connection.store_size("sized")
    values = connection.value("""
        SELECT pg_relation_size(indexrelid) FROM prelevel.stores
            JOIN pg_index ON indrelid = (prelevel._store_status(rel, col)).store
            JOIN pg_class ON oid = indexrelid
        WHERE rel = 'sized'::regclass AND relam = (SELECT oid FROM pg_am WHERE amname = 'gin')""")
    return [name, table / 1e6, store / 1e6, values / 1e6, store / table]


def built(connection: Connection, name: str, fill: str, settings: str = "") -> list[Cell]:
    create_table(connection)
    connection.run(fill)
    connection.run(f"SELECT prelevel.shred('sized', 'doc'{settings})")
    return size_row(connection, name)


def filled(connection: Connection, name: str, fill: str, settings: str = "") -> list[Cell]:
    create_table(connection)
    connection.run(f"SELECT prelevel.shred('sized', 'doc'{settings})")
    connection.run(fill)
    return size_row(connection, name)


def invoice_rows(connection: Connection, file: Path, as_json: Path) -> list[list[Cell]]:
    fill, paths = invoices.copy_into("sized", file), invoices.THREE_PATHS
    rows = [built(connection, "Invoices, built by `shred`", fill),
            filled(connection, "Invoices, filled by `COPY`", fill),
            built(connection, "With three `index_paths`, built by `shred`", fill, paths),
            filled(connection, "With three `index_paths`, filled by `COPY`", fill, paths)]
    invoices.write_as_json(connection, "sized", as_json)
    create_table(connection, "jsonb")
    connection.run(invoices.copy_into("sized", as_json))
    connection.run("CREATE INDEX json_keys ON sized USING gin (doc jsonb_path_ops)")
    table, index = table_size(connection), connection.value("SELECT pg_relation_size('json_keys')")
    return [*rows, ["The invoices as `jsonb`, and their GIN index", table / 1e6, index / 1e6,
                    index / 1e6, index / table]]


def dataset_rows(connection: Connection, data: Dataset) -> list[list[Cell]]:
    document = document_in(literal(str(data.document)))
    with connection.built_in():
        return [built(connection, f"{data.name} as rows", f"""
                      INSERT INTO sized SELECT id, element::text::xml
                      FROM unnest(xpath({literal(data.split)}, {document}))
                          WITH ORDINALITY AS split (element, id)"""),
                built(connection, f"{data.name} as one document",
                      f"INSERT INTO sized SELECT 1, {document}")]


def measure(server: Server, chosen: list[Dataset], invoice_file: Path | None) -> None:
    rows: list[list[Cell]] = []
    with server.connect() as connection:
        if invoice_file:
            rows += invoice_rows(connection, invoice_file, invoice_file.with_suffix(".json"))
        for data in chosen:
            rows += dataset_rows(connection, data)
        rows.append(built(connection, "200,000 sensor readings", "INSERT INTO sized" + SENSOR_READINGS))
        rows.append(built(connection, "CLDR's `common/main`, a row for each file", f"""
            INSERT INTO sized SELECT row_number() OVER (), {document_in(f"'{CLDR}/' || file")}
            FROM pg_ls_dir('{CLDR}') AS file ORDER BY file"""))
        connection.run("DROP TABLE sized")
    print_table("Sizes, with default settings",
                ["", "Table, MB", "Store, MB", "Of that, the value index", "Times the table"], rows)
