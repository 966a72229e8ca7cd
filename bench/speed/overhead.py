"""What loading the library costs a workload that uses no XML."""

import os
import re
from pathlib import Path
from statistics import median, quantiles

from peers import output_of
from report import print_table
from server import LOAD_LIBRARY, Server

PAIRS, TRANSACTIONS = 201, 2000


def pgbench(server: Server, options: str, *arguments: str) -> str:
    bindir = output_of(os.environ.get("PG_CONFIG", "pg_config"), "--bindir").strip()
    return output_of(Path(bindir, "pgbench"), f"--host={server.host}", "--port=5432",
                     "--username=postgres", *arguments, "test", PGOPTIONS=options)


def rate(server: Server, with_library: bool) -> float:
    said = pgbench(server, LOAD_LIBRARY if with_library else "", "--select-only", "--no-vacuum",
                   f"--transactions={TRANSACTIONS}")
    return float(re.findall(r"tps = ([0-9.]+)", said)[0])


def pair_of_rates(server: Server, library_first: bool) -> tuple[float, float]:
    rates = {loaded: rate(server, loaded) for loaded in (library_first, not library_first)}
    return rates[False], rates[True]


def measure(server: Server) -> None:
    pgbench(server, "-c client_min_messages=warning", "--initialize", "--quiet")

    # On one core, a run's rate does not depend on where the kernel puts client and server.
    cores = os.sched_getaffinity(0)
    postmaster = int((server.host / "data/postmaster.pid").read_text().split()[0])
    for process in 0, postmaster:
        os.sched_setaffinity(process, {min(cores)})
    pairs = [pair_of_rates(server, place % 2 == 0) for place in range(PAIRS)]
    os.sched_setaffinity(0, cores)

    low, middle, high = quantiles(100 * (1 - loaded / bare) for bare, loaded in pairs)
    print_table(f"`pgbench -S`: {PAIRS} alternating pairs of runs",
                ["Without the library, tps", "With it", "Slower by", "Quartiles"],
                [[*(median(rates) for rates in zip(*pairs)), f"{middle:.1f}%",
                  f"{low:.1f}% to {high:.1f}%"]])
