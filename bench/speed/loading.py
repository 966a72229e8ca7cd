"""The loader's speed, beside libxml2 alone and BaseX."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from datasets import Dataset
from peers import BaseX, output_of
from report import print_table
from server import Server, literal

RUNS = 5


def seconds_of(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def measure(data: Dataset, server: Server) -> None:
    arguments = f"{literal(str(data.document))}, {literal(data.split)}"
    rows = f"SELECT prelevel.read_file({arguments})"
    repaired = f"SELECT prelevel.read_file({arguments}, repair => true)"

    with server.connect() as connection, tempfile.TemporaryDirectory() as home:
        jobs: dict[str, Callable[[], object]] = {
            "`xmllint --stream`": lambda: output_of("xmllint", "--stream", data.document),
            "`read_file`, split": lambda: connection.run(f"SELECT count(*) FROM ({rows}) AS r"),
            "The same with `repair`":
                lambda: connection.run(f"SELECT count(*) FROM ({repaired}) AS r"),
            "`read_file`, split, into a table":
                lambda: connection.run(f"CREATE TABLE loaded AS {rows}; DROP TABLE loaded"),
        }
        turns = [[seconds_of(job) for job in jobs.values()] for _ in range(RUNS)]
        times = {name: median(turn[i] for turn in turns) for i, name in enumerate(jobs)}
        times["BaseX `CREATE DB`, with its indexes"] = BaseX(Path(home)).create(data.document)

    megabytes = data.document.stat().st_size / 1e6
    print_table(f"{data.name}: loading", ["", "Seconds", "MB a second", "Of xmllint's time"],
                [[name, seconds, megabytes / seconds, seconds / times["`xmllint --stream`"]]
                 for name, seconds in times.items()])
