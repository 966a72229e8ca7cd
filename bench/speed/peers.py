"""Runs BaseX and pugixml. Each times itself, so starting a process or a JVM does not count."""

import hashlib
import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent


class Result(NamedTuple):
    digest: str  # the MD5 of all string values, each followed by a newline
    ms: float


def output_of(*command: str | Path, **variables: str) -> str:
    done = subprocess.run(command, env={**os.environ, **variables}, capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def results_in(folder: str, times: str) -> list[Result]:
    return [Result(hashlib.md5(Path(folder, str(place)).read_bytes()).hexdigest(), float(ms))
            for place, ms in enumerate(times.split(), 1)]


def run_pugixml(document: Path, paths: Sequence[str], warm_ups: int, runs: int) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "pugixml")
        output_of("g++", "-O2", "-Wall", "-Wextra", "-Werror", "-o", program,
                  HERE / "pugixml.cpp", "-lpugixml")
        return results_in(
            folder, output_of(program, document, folder, str(warm_ups), str(runs), *paths))


class BaseX:
    def __init__(self, home: Path) -> None:
        self.home = home

    def call(self, *arguments: str | Path) -> str:
        return output_of("basex", *arguments, JAVA_ARGS=f"-Dorg.basex.path={self.home}")

    def create(self, document: Path) -> float:
        """Seconds for a warm JVM's CREATE DB, with text and attribute indexes and white space."""
        said = self.call("-v", "-c", "SET CHOP false", *["-c", f"CREATE DB bench {document}"] * 2)
        took = re.findall(r"created in ([0-9.]+) ms", said)
        if len(took) != 2:
            raise SystemExit(f"BaseX did not say how long it took: {said}")
        return float(took[1]) / 1000

    def size(self) -> int:
        return sum(file.stat().st_size for file in (self.home / "data/bench").iterdir())

    def run(self, paths: Sequence[str], warm_ups: int, runs: int) -> list[Result]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "paths").write_text("\n".join(paths), "utf-8")
            return results_in(folder, self.call(f"-bfolder={folder}", f"-bwarm-ups={warm_ups}",
                                                f"-bruns={runs}", HERE / "basex.xq"))
