"""Compares prelevel with BaseX, pugixml and the built-in functions, and prints Markdown tables."""

import argparse
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import datasets
import growth
import large
import loading
import lookups
import memory
import overhead
import rows
import sizes
import writes
from peers import output_of
from server import TOP, TUNED, running

DATASET_PARTS = ["large", "growth", "rows", "memory"]
PARTS = [*DATASET_PARTS, "loading", "sizes", "writes", "lookups", "overhead"]


def measure(data: datasets.Dataset, parts: list[str], chart: Path) -> None:
    with running(TUNED) as tuned, running(()) as default:
        if "large" in parts:
            large.measure(data, tuned, default, chart)
        if "growth" in parts:
            growth.measure(data, tuned)
        if "rows" in parts:
            rows.measure(data, tuned, default)
        if "memory" in parts:
            memory.measure(data, tuned, default)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xmark", type=Path, help="a folder of XMark files, to use after KANJIDIC")
    parser.add_argument("--invoices", type=Path,
                        help="a file of UBL invoices as COPY text, for \"sizes\" and \"writes\"")
    parser.add_argument("--chart", type=Path, default=TOP / "build/chart.svg")
    parser.add_argument("--orders", type=int, default=lookups.DEFAULT_ROWS,
                        help="the rows of the part \"lookups\"")
    parser.add_argument("parts", nargs="*", help=f"some of: {' '.join(PARTS)}")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if not set(parts) <= set(PARTS):
        parser.error(f"the parts are: {' '.join(PARTS)}")

    if "writes" in arguments.parts and not arguments.invoices:
        parser.error('the part "writes" needs --invoices')

    # The caller's connection settings must not reach our clusters, nor a signal leave them running.
    for name in [name for name in os.environ if name.startswith("PG") and name != "PG_CONFIG"]:
        del os.environ[name]
    for ending in signal.SIGHUP, signal.SIGTERM:
        signal.signal(ending, lambda number, _: sys.exit(128 + number))

    # The server's user must reach the files, and a socket's path must be short.
    tempfile.tempdir = "/tmp"
    with tempfile.TemporaryDirectory(prefix="prelevel.") as folder:
        scratch = Path(folder)
        scratch.chmod(0o755)
        chosen = [datasets.kanjidic(scratch)]
        if arguments.xmark:
            chosen.append(datasets.xmark(arguments.xmark, scratch))
        print(output_of("dpkg-query", "--show", "basex", "libpugixml-dev", "libxml2"), end="")
        for data in chosen if set(parts) & set(DATASET_PARTS) else []:
            measure(data, parts, arguments.chart)
        # XMark's rows need a union of paths, which is no split path for the loader.
        if "loading" in parts:
            with running(()) as default:
                loading.measure(chosen[0], default)
        invoices = None
        if arguments.invoices:
            invoices = Path(shutil.copyfile(arguments.invoices, scratch / "invoices.copy"))
            invoices.chmod(0o644)
        if "sizes" in parts:
            with running(()) as default:
                sizes.measure(default, chosen, invoices)
        if "writes" in parts and invoices:
            with running(()) as default, running(TUNED) as tuned:
                writes.measure(default, tuned, invoices)
    if "lookups" in parts:
        with running(TUNED) as server:
            lookups.measure(server, arguments.orders)
    if "overhead" in parts:
        with running(TUNED) as server:
            overhead.measure(server)
    if "large" in parts:
        print(f"\nThe chart is in {arguments.chart}.")


if __name__ == "__main__":
    main()
