"""The peak of a server process's private memory, for builds and queries."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from datasets import Dataset
from large import reading_values
from report import Cell, print_table
from server import Server

SAMPLE_SECONDS = 0.0005


def private_megabytes(process: int) -> float:
    """The kernel's own peak would count the shared buffers that the process has touched."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"RssAnon:\s*(\d+) kB", status)[0]) * 1024 / 1e6


def peak_growth(server: Server, statements: list[str]) -> float:
    with server.connect() as connection, ThreadPoolExecutor(1) as worker:
        process = connection.value("SELECT pg_backend_pid()")
        before = peak = private_megabytes(process)
        job = worker.submit(connection.run, ";".join(statements))
        while not job.done():
            peak = max(peak, private_megabytes(process))
            time.sleep(SAMPLE_SECONDS)
        job.result()
    return peak - before


def measure(data: Dataset, tuned: Server, default: Server) -> None:
    rows: list[list[Cell]] = []
    for document in filter(None, [data.smaller, data.document]):
        row: list[Cell] = [f"{document.stat().st_size / 1e6:.1f} MB"]
        for server in tuned, default:
            with server.connect() as connection:
                connection.run("DROP TABLE IF EXISTS measured")
                connection.load("measured", document)
            row.append(peak_growth(server, ["SELECT prelevel.shred('measured', 'doc')"]))
        row.append(peak_growth(default, ["SELECT md5(doc::text) FROM measured"]))
        row.append(max(peak_growth(default, [reading_values("measured", path)] * 20)
                       for path in data.paths))
        rows.append(row)
    print_table(f"{data.name}: peak private memory, in MB",
                ["Document", "`shred`", "`shred`, default settings", "Only reading the value",
                 "The hungriest path"], rows)
