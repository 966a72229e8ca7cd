"""A throwaway PostgreSQL cluster, and timed statements on it."""

import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import psycopg
from psycopg import sql

TOP = Path(__file__).resolve().parents[2]
TUNED = ("shared_buffers=2GB", "maintenance_work_mem=512MB")

# The throwaway cluster's own default is fsync = off. The library is loaded by each connection, so
# that pgbench can run with and without it.
COMMON = ("fsync=on", "max_parallel_workers_per_gather=0", "max_parallel_maintenance_workers=0",
          "shared_preload_libraries=")
LOAD_LIBRARY = "-c session_preload_libraries=prelevel"


def literal(text: str) -> str:
    return sql.Literal(text).as_string(None)


class Connection:
    def __init__(self, host: Path) -> None:
        self.link = psycopg.connect(
            host=str(host), port=5432, user="postgres", dbname="test", autocommit=True,
            prepare_threshold=None, options=f"{LOAD_LIBRARY} -c prelevel.on_fallback=error")

    def run(self, statement: str) -> None:
        self.link.execute(statement.encode())

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return self.link.execute(query.encode()).fetchall()

    def value(self, query: str) -> Any:
        return self.rows(query)[0][0]

    @contextmanager
    def built_in(self) -> Iterator[None]:
        """PostgreSQL alone. prelevel would answer in memory even on a table without a store."""
        self.run("SET prelevel.enable = off")
        try:
            yield
        finally:
            self.run("RESET prelevel.enable")

    def seconds(self, statement: str) -> float:
        """Starts from a checkpoint, so that no statement pays for the writes of the last."""
        self.run("CHECKPOINT")
        started = time.perf_counter()
        self.run(statement)
        return time.perf_counter() - started

    def timed(self, query: str, warm_ups: int, runs: int) -> tuple[str, float]:
        """The query's one value, and its median milliseconds as the client sees them.

        Each run is planned, and is a transaction of its own.
        """
        times = []
        for _ in range(warm_ups + runs):
            started = time.perf_counter()
            answer = self.value(query)
            times.append(1000 * (time.perf_counter() - started))
        return str(answer), median(times[warm_ups:])

    def load(self, table: str, document: Path) -> None:
        self.run(f"""CREATE TABLE {table} (id int PRIMARY KEY, doc xml);
                     INSERT INTO {table} SELECT 1,
                         XMLPARSE(DOCUMENT pg_read_file({literal(str(document))}))""")

    def copy(self, source: str, table: str) -> None:
        self.run(f"""CREATE TABLE {table} (LIKE {source} INCLUDING ALL);
                     INSERT INTO {table} TABLE {source}""")

    def store_size(self, table: str) -> int:
        return int(self.value(f"SELECT size FROM prelevel.stores WHERE rel = '{table}'::regclass"))


class Server:
    def __init__(self, host: Path) -> None:
        self.host = host

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        connection = Connection(self.host)
        with closing(connection.link):
            yield connection


@contextmanager
def running(settings: Sequence[str]) -> Iterator[Server]:
    cluster = str(TOP / "test/cluster")
    host = tempfile.mkdtemp(prefix="prelevel.")
    options = [f"-c{setting}" for setting in (*COMMON, *settings)]
    try:
        subprocess.run([cluster, "start", *options, host], check=True)
        yield Server(Path(host))
    finally:
        if Path(host, "throwaway").exists():
            subprocess.run([cluster, "stop", host], check=True)
