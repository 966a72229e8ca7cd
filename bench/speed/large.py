"""One large document: building its store, and paths on every engine."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from pathlib import Path
from statistics import geometric_mean, median

import chart
from datasets import Dataset
from peers import BaseX, Result, run_pugixml
from report import Cell, print_table, require_agreement
from server import Connection, Server, literal

WARM_UPS, RUNS, BUILDS, ROUNDS = 5, 11, 3, 5
SIZE = "sum(octet_length(v))"
DIGEST = "md5(coalesce(string_agg(v || E'\\n', ''), ''))"


def over_values(aggregate: str, table: str, path: str) -> str:
    return f"""SELECT {aggregate} FROM {table},
               XMLTABLE({literal(path)} PASSING doc COLUMNS v text PATH 'string(.)')"""


def reading_values(table: str, path: str) -> str:
    return over_values(SIZE, table, path)


def run_postgres(connection: Connection, table: str, paths: Sequence[str], warm_ups: int,
                 runs: int) -> list[Result]:
    results = []
    for path in paths:
        digest, size = connection.rows(over_values(f"{DIGEST}, {SIZE}::text", table, path))[0]
        timed_size, ms = connection.timed(reading_values(table, path), warm_ups, runs)
        require_agreement(path, {"the checked run": size, "the timed runs": timed_size})
        results.append(Result(digest, ms))
    return results


def run_prelevel(server: Server, paths: Sequence[str], vectorize: bool = True) -> list[Result]:
    with server.connect() as connection:
        connection.run(f"SET prelevel.vectorize = {vectorize}")
        # Its warm-ups take milliseconds, too little for the machine to settle after a peer's run.
        run_postgres(connection, "shredded", paths, 0, RUNS)
        return run_postgres(connection, "shredded", paths, WARM_UPS, RUNS)


def run_built_in(server: Server, paths: Sequence[str]) -> list[Result]:
    """Its first runs in a connection are the slowest, so the timed ones start at the third."""
    with server.connect() as connection, connection.built_in():
        connection.value(reading_values("plain", paths[0]))
        return run_postgres(connection, "plain", paths, 0, 3)


def take_turns(engines: dict[str, Callable[[], list[Result]]]) -> dict[str, list[Result]]:
    """Each path's middle result of several rounds, since the machine's speed drifts."""
    rounds = [{name: run() for name, run in engines.items()} for _ in range(ROUNDS)]
    return {name: [sorted(results, key=attrgetter("ms"))[ROUNDS // 2]
                   for results in zip(*(found[name] for found in rounds))]
            for name in engines}


def shred_seconds(server: Server) -> float:
    with server.connect() as connection:
        connection.run("SELECT prelevel.unshred(rel, col) FROM prelevel.stores")
        return connection.seconds("SELECT prelevel.shred('shredded', 'doc')")


def compare_builds(data: Dataset, tuned: Server, default: Server, basex: BaseX) -> None:
    rounds = [(basex.create(data.document), shred_seconds(tuned), shred_seconds(default))
              for _ in range(BUILDS)]
    seconds = [median(times) for times in zip(*rounds)]
    sizes = [basex.size()]
    for server in tuned, default:
        with server.connect() as connection:
            sizes.append(connection.store_size("shredded"))
            connection.run("VACUUM ANALYZE")
            connection.run("CHECKPOINT")
    text = data.document.stat().st_size
    print_table(f"{data.name}, {text / 1e6:.1f} MB: building",
                ["", "Seconds", "Of BaseX's time", "MB", "Of the text's size"],
                [(name, took, took / seconds[0], size / 1e6, f"{size / text:.3f}")
                 for name, took, size in zip(
                     ["BaseX `CREATE DB`", "`shred`", "`shred`, default settings"], seconds, sizes)])


def compare_paths(data: Dataset, results: dict[str, list[Result]]) -> dict[str, float]:
    rows: list[list[Cell]] = []
    for place, path in enumerate(data.paths):
        require_agreement(path, {engine: found[place].digest for engine, found in results.items()})
        rows.append([f"`{path}`", *(found[place].ms for found in results.values())])
    means = {engine: geometric_mean(result.ms for result in found)
             for engine, found in results.items()}
    rows.append(["**Geometric mean**", *means.values()])
    rows.append(["**Times prelevel's**", *(mean / means["prelevel"] for mean in means.values())])
    rows.append(["The least such ratio of any path", *(
        min(theirs.ms / ours.ms for theirs, ours in zip(found, results["prelevel"]))
        for found in results.values())])
    print_table(f"{data.name}: milliseconds to read every result", ["Path", *results], rows)
    return means


def measure(data: Dataset, tuned: Server, default: Server, chart_file: Path) -> None:
    basex = BaseX(data.document.parent / "basex")
    for server in tuned, default:
        with server.connect() as connection:
            connection.load("plain", data.document)
            connection.copy("plain", "shredded")
    compare_builds(data, tuned, default, basex)
    means = compare_paths(data, {**take_turns({
        "prelevel": lambda: run_prelevel(tuned, data.paths),
        "Without AVX2": lambda: run_prelevel(tuned, data.paths, vectorize=False),
        "Default settings": lambda: run_prelevel(default, data.paths),
        "BaseX": lambda: basex.run(data.paths, WARM_UPS, RUNS),
        "pugixml": lambda: run_pugixml(data.document, data.paths, WARM_UPS, RUNS),
    }), "Built-in": run_built_in(tuned, data.paths)})
    megabytes = data.document.stat().st_size / 1e6
    chart.draw(chart_file,
               f"{len(data.paths)} paths on one {megabytes:.1f} MB document ({data.name})",
               {"prelevel": means["prelevel"], "pugixml, in memory": means["pugixml"],
                "BaseX, with indexes": means["BaseX"], "PostgreSQL alone": means["Built-in"]})
