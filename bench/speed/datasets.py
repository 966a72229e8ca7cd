"""The documents and queries that the benchmark runs."""

import gzip
import lzma
import shutil
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Dataset:
    name: str
    document: Path
    paths: list[str]
    split: str  # selects the elements that become rows
    row_queries: dict[str, str]  # each gives one value, and has %s for the table
    smaller: Path | None = None  # a tenth of the document
    growth_paths: dict[str, str] = field(default_factory=dict)


def unpack(source: Path, target: Path) -> Path:
    opener = {".gz": gzip.GzipFile, ".xz": lzma.LZMAFile}.get(source.suffix)
    with opener(source) if opener else source.open("rb") as packed, target.open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    target.chmod(0o644)
    return target


def row_queries(exists: str, first: str, in_range: str, one_field: str, table: str) -> dict[str, str]:
    found_by = "SELECT sum(hashint4(id)) FROM %s WHERE "
    return {
        "Lookup: `xpath_exists`": found_by + f"xpath_exists('{exists}', doc)",
        "Lookup: `(xpath(...))[1]::text =`": found_by + first,
        "Range": found_by + f"xpath_exists('{in_range}', doc)",
        "One field from every row":
            f"SELECT sum(hashtext((xpath('{one_field}', doc))[1]::text) # id) FROM %s",
        "`XMLTABLE` over every row":
            f"SELECT sum(hashtext(concat(a, b, c)) # id) FROM %s, XMLTABLE({table})",
    }


def kanjidic(scratch: Path) -> Dataset:
    return Dataset(
        "KANJIDIC",
        unpack(Path("/usr/share/edict/kanjidic2.xml.gz"), scratch / "kanjidic.xml"),
        paths=[
            "/kanjidic2/character/literal",
            "//rmgroup//meaning",
            "//character[misc/grade = '1']/literal",
            "//character[.//meaning = 'river']/literal",
            "//cp_value[@cp_type = 'ucs']",
            "//character[misc/freq < 100]/literal",
            "//nanori/ancestor::character/literal",
            "//rmgroup/reading[last()]",
            "//meaning[contains(., 'water')]",
            "/kanjidic2/*/*/variant",
        ],
        split="/kanjidic2/character",
        row_queries=row_queries(
            exists='/character[literal = "木"]',
            first="(xpath('/character/literal/text()', doc))[1]::text = '木'",
            in_range="/character/misc[stroke_count > 20]",
            one_field="/character/literal/text()",
            table="""'/character' PASSING doc COLUMNS a text PATH 'literal',
                     b int PATH 'misc/grade', c text PATH '(.//meaning)[1]'""",
        ),
    )


def scale_file(folder: Path, scale: str, scratch: Path) -> Path:
    name = f"scale-{scale}.xml"
    for source in (folder / name, folder / f"{name}.xz", folder / f"{name}.gz"):
        if source.is_file():
            return unpack(source, scratch / name)
    raise SystemExit(f"{folder} has no {name}, plain or packed with xz or gzip")


def lines_of(file: Path) -> list[str]:
    if not file.is_file():
        raise SystemExit(f"{file} is missing")
    return [line.strip() for line in file.read_text("utf-8-sig").splitlines() if line.strip()]


def named_paths(file: Path) -> dict[str, str]:
    pairs = [line.split(maxsplit=1) for line in lines_of(file)]
    for pair in pairs:
        if len(pair) != 2:
            raise SystemExit(f'{file}: expected a name and a path, but found "{pair[0]}"')
    return {name: path for name, path in pairs}


def xmark(folder: Path, scratch: Path) -> Dataset:
    return Dataset(
        "XMark",
        scale_file(folder, "1", scratch),
        paths=lines_of(folder / "headline-paths.txt"),
        split="/site/regions/*/item | /site/people/person"
        " | /site/open_auctions/* | /site/closed_auctions/*",
        row_queries=row_queries(
            exists='/person[@id="person12345"]',
            first="(xpath('/item/@id', doc))[1]::text = 'item12345'",
            in_range="/open_auction[initial > 200]",
            one_field="/*/name/text()",
            table="""'/*' PASSING doc COLUMNS a text PATH '@id', b text PATH 'name',
                     c int PATH 'quantity'""",
        ),
        smaller=scale_file(folder, "0.1", scratch),
        growth_paths=named_paths(folder / "xpathmark.tsv"),
    )
