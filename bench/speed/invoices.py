"""Invoices in the shape of UBL 2.1, from a file of COPY text: a number, a tab and a document."""

import json
from pathlib import Path
from xml.etree import ElementTree

from server import Connection, literal

UBL = "urn:oasis:names:specification:ubl:schema:xsd:"
NAMESPACES = f"""ARRAY[['i', '{UBL}Invoice-2'], ['a', '{UBL}CommonAggregateComponents-2'],
                       ['b', '{UBL}CommonBasicComponents-2']]"""
TOTAL = "/i:Invoice/a:LegalMonetaryTotal/b:PayableAmount"
THREE_PATHS = f""", index_paths => ARRAY['/i:Invoice/b:ID', '/i:Invoice/b:IssueDate', '{TOTAL}'],
                  namespaces => {NAMESPACES}"""

Json = str | dict[str, "Json"] | list["Json"]


def copy_into(table: str, invoices: Path) -> str:
    return f"COPY {table} FROM {literal(str(invoices))}"


def json_of(element: ElementTree.Element) -> Json:
    """As an application would have it: local names, no indentation, and arrays for repeats."""
    if len(element) == 0 and not element.attrib:
        return element.text or ""
    members: dict[str, list[Json]] = {name: [value] for name, value in element.attrib.items()}
    if len(element) == 0:
        members["value"] = [element.text or ""]
    for child in element:
        members.setdefault(child.tag.rpartition("}")[2], []).append(json_of(child))
    return {name: values if len(values) > 1 else values[0] for name, values in members.items()}


def write_as_json(connection: Connection, table: str, target: Path) -> None:
    with target.open("w", encoding="utf-8") as lines:
        for number, text in connection.rows(f"SELECT id, doc::text FROM {table} ORDER BY id"):
            value = json.dumps(json_of(ElementTree.fromstring(text)), ensure_ascii=False)
            print(number, value.replace("\\", "\\\\"), sep="\t", file=lines)
    target.chmod(0o644)
