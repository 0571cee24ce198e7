"""What the benchmark's sections share: runs, their measures, and tables."""
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

ROOT = Path(__file__).resolve().parents[2]
AGREEMENT = 1e-6


@dataclass
class Run:
    seconds: float
    objective: float
    cycles: int
    newton_steps: int = 0
    unknowns: int = 0
    nodes: int = 0
    peak_bytes: int = 0
    reported_seconds: float = 0
    setup_seconds: float = 0
    largest_peak_bytes: int = 0
    output_seconds: float = 0
    written_bytes: int = 0
    plain_write_seconds: float = 0

    def bytes_a_node(self) -> str:
        return f"{self.peak_bytes / self.nodes:.0f}"

    def distance(self, other: "Run") -> float:
        return abs(self.objective / other.objective - 1)


class Job(Protocol):
    """A solve to be timed. Jobs that are equal are measured as one."""

    def run(self, binary: Path) -> Run: ...


Results = Mapping[Job, Run]


def output(command: Sequence[str | Path], folder: Path = ROOT, timeout: float | None = None) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True, timeout=timeout).stdout


@dataclass(frozen=True)
class Saddle:
    name: str
    file: str
    settings: tuple[str, ...]
    ranks: int = 2
    threads: int = 1

    def command(self, binary: Path, verb: str, out: Path | None = None) -> list[str]:
        command = [str(binary), verb, self.file, "-n", str(self.ranks), "--threads", str(self.threads)]
        command += ["--json", "--quiet", f"--out={out}" if out else "--no-output"]
        return command + [f"--set={setting}" for setting in self.settings]

    def run(self, binary: Path, out: Path | None = None, timeout: float | None = None) -> Run:
        start = time.perf_counter()
        report = json.loads(output(self.command(binary, "solve", out), timeout=timeout))
        peaks, seconds = report["peak_memory_bytes"], report["seconds"]
        return Run(time.perf_counter() - start, report["objective"], report["cycles"], report["newton_steps"],
                   report["unknowns"], report["nodes"], sum(peaks), seconds["total"], seconds["setup"], max(peaks),
                   seconds["output"])


@dataclass(frozen=True)
class Petsc:
    options: tuple[str, ...]
    script: str = "petsc_control.py"

    def run(self, binary: Path) -> Run:
        # mpirun listens on every interface, so it gets a network namespace of its own.
        isolated = ["unshare", *(["--map-root-user"] if os.geteuid() else []), "--net",
                    "sh", "-c", 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"', "sh"]
        report = json.loads(output([*isolated, "mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", "2",
                                    "/usr/bin/python3", f"scripts/peer/{self.script}", *self.options]))
        if not report["converged"]:
            sys.exit(f"the peer did not converge with {self.options}")
        return Run(report["seconds"], report["objective"], report["iterations"])


def poisson(name: str, *settings: str) -> Saddle:
    return Saddle(name, "scripts/peer/poisson.toml", settings)


def cube(cells: int) -> Saddle:
    return poisson(f"{cells}³", f"domain.cells={cells}")


def reference(name: str, file: str, *settings: str) -> Saddle:
    return Saddle(name, f"test/reference/testdata/{file}.toml", settings)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def require_agreement(distance: float) -> None:
    if not distance < AGREEMENT:
        sys.exit("the answers do not agree")


@dataclass
class Section:
    jobs: Sequence[Job]
    show: Callable[[Results], None]


@dataclass
class Sizes:
    """Where the meshes are kept, and by what factor to coarsen meshes and boxes for a trial of the script."""
    meshes: Path
    coarsen: int
