"""usage: with_psycopg.py PORT. Prints the lines that test/lib/Prelevel/Clients.pm judges."""

import struct
import sys
from collections import namedtuple

import psycopg
from psycopg.adapt import Dumper, Loader
from psycopg.pq import Format
from psycopg.types import TypeInfo
from psycopg.types.json import Jsonb

# The driver prepares a statement after five executions, and the server plans five more afresh.
EXECUTIONS = 12
AWKWARD = "Zoë's \"R&D\""
EXTRA = [["e", "urn:extra"]]

# Each has a handling, a name, a query, and the parameters that it takes in turn.
STATEMENTS = [
    ("indexed", "a path", "SELECT id FROM {} WHERE xpath_exists(%s, doc)",
     [['//line[sku = "A-17"]'], ["//line[qty > 1997]"], ["//absent"], ['/order[@ref = "new"]']]),
    ("indexed", "namespaces", "SELECT id FROM {} WHERE xpath_exists(%s, doc, %s)",
     [['//e:note[. = "n3"]', EXTRA], ['//f:note[. = "n4"]', [["f", "urn:extra"]]]]),
    ("indexed", "XMLEXISTS", "SELECT id FROM {} WHERE XMLEXISTS(%s PASSING doc)",
     [['/order[@ref = "r5"]'], ['//sku[. = "A-6"]']]),
    ("indexed", "a path and a value", "SELECT id FROM {} WHERE (xpath(%s, doc))[1]::text = %s",
     [["//sku/text()", "A-17"], ["//for/text()", AWKWARD.replace("&", "&amp;")]]),
    ("indexed", "a list of values",
     "SELECT id FROM {} WHERE (xpath('//sku/text()', doc))[1]::text = ANY (%s)",
     [[["A-1", "A-2"]], [["A-3", None]]]),
    ("indexed", "variables", "SELECT id FROM {} WHERE prelevel.query_exists(doc, %s, vars => %s)",
     [["/order[for = $v]", Jsonb({"v": AWKWARD})], ["//line[qty = $v]", Jsonb({"v": 12})]]),
    ("served", "a select list", "SELECT xpath(%s, doc)::text FROM {} WHERE id = %s",
     [["//for", 7], ["count(//*)", 8], ["//absent", 9]]),
    ("served", "XMLTABLE",
     "SELECT v FROM {}, XMLTABLE(%s PASSING doc COLUMNS v text PATH %s) WHERE id = %s",
     [["/order/*", "name()", 7], ["//line", "sku", 8]]),
]

KINDS = ["document", "element", "attribute", "text", "comment", "processing-instruction", "namespace"]
LAYOUT = struct.Struct("!qiiiHiiH")
Node = namedtuple("Node", "document pre post level kind parent_pre parent_post ordinal", defaults=[0])


class TextLoader(Loader):
    def load(self, data):
        fields = bytes(data).decode().strip("()").split(",")
        return Node(*(KINDS.index(field) if field in KINDS else int(field) for field in fields))


class TextDumper(Dumper):
    def dump(self, node):
        fields = node._replace(kind=KINDS[node.kind])[:8 if node.ordinal else 7]
        return f"({','.join(map(str, fields))})".encode()


class BinaryLoader(Loader):
    format = Format.BINARY

    def load(self, data):
        return Node(*LAYOUT.unpack(data))


class BinaryDumper(Dumper):
    format = Format.BINARY

    def dump(self, node):
        return LAYOUT.pack(*node)


def report(*fields):
    print("\t".join(" ".join(str(field).split()) for field in fields))


def connect():
    return psycopg.connect(host="127.0.0.1", port=sys.argv[1], user="client", dbname="postgres",
                           autocommit=True)


def execute_on_both(connection, handling, name, query, parameters):
    plans = []

    def keep_plan(notice):
        plans.append(notice.message_primary)

    def rows(table):
        found = connection.execute(query.format(table), parameters)
        return " ".join(sorted(map(repr, found)))

    connection.add_notice_handler(keep_plan)
    actual = rows("shredded.orders")
    connection.remove_notice_handler(keep_plan)
    report(handling, name, actual, rows("plain.orders"), " ".join(plans))


def write_order():
    with connect() as connection:
        for table in "shredded.orders", "plain.orders":
            connection.execute(f"INSERT INTO {table} VALUES (%s, %s)", [0, '<order ref="new"/>'])


def run_statements(plan_cache_mode):
    for handling, name, query, parameters in STATEMENTS:
        name = f"{name}, {plan_cache_mode}"
        with connect() as connection:
            connection.execute(f"SET plan_cache_mode = {plan_cache_mode}")
            for turn in range(EXECUTIONS):
                execute_on_both(connection, handling, name, query, parameters[turn % len(parameters)])
            counted = "generic_plans" + (" + custom_plans" if plan_cache_mode == "auto" else "")
            plans = connection.execute(f"SELECT sum({counted}) FROM pg_prepared_statements"
                                       " WHERE statement ~ 'shredded'").fetchone()[0]
            report("equal", f"{name}: executions after it was prepared", plans,
                   EXECUTIONS - connection.prepare_threshold)


def register_node(connection):
    info = TypeInfo.fetch(connection, "prelevel.node")
    info.register(connection)
    for loader, dumper in (TextLoader, TextDumper), (BinaryLoader, BinaryDumper):
        dumper.oid = info.oid
        connection.adapters.register_loader(info.oid, loader)
        connection.adapters.register_dumper(Node, dumper)


def send_nodes_back(connection):
    query = ("SELECT node, node::text, prelevel.node_text(doc, node) FROM shredded.orders,"
             " prelevel.query(doc, '/ | //node() | //@* | /*/namespace::*') AS node WHERE id = 7")
    found = connection.execute(query).fetchall()
    nodes = [node for node, _, _ in found]
    report("equal", "nodes of every kind", sorted({node.kind for node in nodes}), list(range(len(KINDS))))
    report("equal", "binary and text give the same nodes",
           connection.execute(query, binary=True).fetchall(), found)

    for form, mark in ("text", "%t"), ("binary", "%b"):
        for node, written, text in found:
            back = connection.execute(f"SELECT {mark}::text, prelevel.node_text(doc, {mark})"
                                      " FROM shredded.orders WHERE id = 7", [node, node])
            report("equal", f"{written} sent in {form}", back.fetchone(), (written, text))
            execute_on_both(connection, "served", f"a context node in {form}",
                            f"SELECT prelevel.query_first(doc, %s, context => {mark}) FROM {{}} WHERE id = 7",
                            ["name(..)", node])
        array = connection.execute(f"SELECT {mark}", [nodes], binary=form == "binary").fetchone()[0]
        report("equal", f"an array in {form}", array, nodes)

    with connection.cursor().copy("COPY kept FROM STDIN (FORMAT binary)") as copy:
        for node in reversed(nodes):
            copy.write_row([node])
    kept = connection.execute("SELECT node FROM kept ORDER BY node")
    report("equal", "nodes copied in binary", [node for node, in kept], nodes)


def main():
    write_order()
    run_statements("auto")
    run_statements("force_generic_plan")
    with connect() as connection:
        register_node(connection)
        send_nodes_back(connection)


main()
