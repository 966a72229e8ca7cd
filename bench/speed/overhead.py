"""What loading the library costs a workload that uses no XML.

A machine's speed drifts by more than the difference. So two long runs of pgbench, with the library
and without, take turns of a few milliseconds, and each is charged the time of its own turns. They
share a cluster, since two would differ in their layout in memory. So the library is loaded by its
connection, and that time is counted too.
"""

import os
import select
import signal
import subprocess
import time
from contextlib import ExitStack
from math import sqrt
from pathlib import Path
from statistics import mean, stdev

from peers import output_of
from report import print_table
from server import LOAD_LIBRARY, Server

ROUNDS, TRANSACTIONS, TURN_SECONDS = 24, 30_000, 0.01


def pgbench(server: Server, *arguments: str) -> list[str]:
    bindir = output_of(os.environ.get("PG_CONFIG", "pg_config"), "--bindir").strip()
    return [str(Path(bindir, "pgbench")), f"--host={server.host}", "--port=5432",
            "--username=postgres", *arguments, "test"]


class Run:
    """A pgbench that is stopped between its turns."""

    def __init__(self, command: list[str], options: str, cleanup: ExitStack) -> None:
        self.seconds = 0.0
        self.process = subprocess.Popen(command, env={**os.environ, "PGOPTIONS": options},
                                        stdout=subprocess.DEVNULL)
        cleanup.callback(self.process.kill)
        self.ending = os.pidfd_open(self.process.pid)
        cleanup.callback(os.close, self.ending)
        self.process.send_signal(signal.SIGSTOP)

    def take_turn(self) -> None:
        start = time.perf_counter()
        self.process.send_signal(signal.SIGCONT)
        select.select([self.ending], [], [], TURN_SECONDS)
        self.process.send_signal(signal.SIGSTOP)
        self.seconds += time.perf_counter() - start
        if self.process.poll():
            raise subprocess.CalledProcessError(self.process.returncode, self.process.args)


def pair_of_rates(server: Server, library_first: bool) -> tuple[float, float]:
    command = pgbench(server, "--select-only", "--no-vacuum", f"--transactions={TRANSACTIONS}")
    with ExitStack() as cleanup:
        runs = {loaded: Run(command, LOAD_LIBRARY if loaded else "", cleanup)
                for loaded in (library_first, not library_first)}
        while unfinished := [run for run in runs.values() if run.process.poll() is None]:
            for run in unfinished:
                run.take_turn()
    return TRANSACTIONS / runs[False].seconds, TRANSACTIONS / runs[True].seconds


def measure(server: Server) -> None:
    output_of(*pgbench(server, "--initialize", "--quiet"), PGOPTIONS="-c client_min_messages=warning")

    # On one core, a run's rate does not depend on where the kernel puts client and server.
    cores = os.sched_getaffinity(0)
    postmaster = int((server.host / "data/postmaster.pid").read_text().split()[0])
    for process in 0, postmaster:
        os.sched_setaffinity(process, {min(cores)})
    pair_of_rates(server, False)  # fills the buffers
    pairs = [pair_of_rates(server, place % 2 == 0) for place in range(ROUNDS)]
    os.sched_setaffinity(0, cores)

    losses = [100 * (1 - loaded / bare) for bare, loaded in pairs]
    print_table(f"`pgbench -S`: {ROUNDS} pairs of runs that take turns",
                ["Without the library, tps", "With it", "Slower by", "Two standard errors"],
                [[*(mean(rates) for rates in zip(*pairs)), f"{mean(losses):.2f}%",
                  f"{2 * stdev(losses) / sqrt(ROUNDS):.2f}%"]])
