#!/usr/bin/python3
"""Measures saddle's speed and memory, beside PETSc where there is a peer, and prints Markdown tables.

    scripts/benchmark.py [--repeat K] [petsc] [bandwidth] [size] [cores] [classes]

Run it on an idle machine. Saddle's time is that of the whole process, without output; the peer's
leaves out start-up and assembly. Each is the least of the repeats, which take turns. The petsc
section needs Debian's python3-petsc4py-real, python3-scipy and openmpi-bin.
"""
import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
POISSON = "scripts/peer/poisson.toml"
SQUARE = "domain.box=[[0,1],[0,1]]"
AGREEMENT = 1e-6
PEER_CASES: list[tuple[str, list[str], list[str]]] = [
    ("128³", [], ["--cells", "128"]),
    ("128³, slope 1", ["constants.slope=1"], ["--cells", "128", "--slope", "1"]),
    ("2048²", [SQUARE, "domain.cells=2048"], ["--dim", "2", "--cells", "2048"]),
]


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


def output(command: Sequence[str]) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def petsc(*options: str) -> Callable[[], Run]:
    # mpirun listens on every interface, so it gets a network namespace of its own.
    isolated = ["unshare", *(["--map-root-user"] if os.geteuid() else []), "--net",
                "sh", "-c", 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"', "sh"]

    def run() -> Run:
        report = json.loads(output([*isolated, "mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", "2",
                                    "/usr/bin/python3", "scripts/peer/petsc_control.py", *options]))
        if not report["converged"]:
            sys.exit(f"the peer did not converge with {options}")
        return Run(report["seconds"], report["objective"], report["iterations"])

    return run


@dataclass
class Bench:
    binary: str
    repeat: int

    def saddle(self, file: str, *settings: str, ranks: int = 2, threads: int = 1) -> Callable[[], Run]:
        command = [self.binary, "solve", file, "-n", str(ranks), "--threads", str(threads)]
        command += ["--json", "--quiet", "--no-output", *(f"--set={setting}" for setting in settings)]

        def run() -> Run:
            start = time.perf_counter()
            report = json.loads(output(command))
            return Run(time.perf_counter() - start, report["objective"], report["cycles"], report["newton_steps"],
                       report["unknowns"], report["nodes"], sum(report["peak_memory_bytes"]),
                       report["seconds"]["total"])

        return run

    def best(self, *runners: Callable[[], Run]) -> list[Run]:
        rounds = [[run() for run in runners] for _ in range(self.repeat)]
        return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds)]

    def petsc(self) -> None:
        table("Beside PETSc, on 2 ranks", "problem", "saddle s", "cycles", "PETSc s", "ratio", "objectives differ by")
        for name, settings, options in PEER_CASES:
            ours, theirs = self.best(self.saddle(POISSON, *settings), petsc(*options))
            difference = abs(ours.objective / theirs.objective - 1)
            row(name, f"{ours.seconds:.3f}", ours.cycles, f"{theirs.seconds:.2f}",
                f"{theirs.seconds / ours.seconds:.1f}", f"{difference:.0e}")
            if not difference < AGREEMENT:
                sys.exit("the answers do not agree")

    def bandwidth(self) -> None:
        table("Kernels at 256³", "kernel", "threads", "ns a node", "triad GB/s", "share of triad")
        command = ["go", "test", "-run=^$", "-bench=Bandwidth", f"-benchtime={5 * self.repeat}x", "./mgpar"]
        for threads in (1, 2):
            for line in output([*command, f"-cpu={threads}"]).splitlines():
                if line.startswith("BenchmarkBandwidth/"):
                    name, _, *fields = line.split()
                    figures = dict(zip(fields[1::2], map(float, fields[::2])))
                    row(name.partition("/")[2].removesuffix(f"-{threads}"), threads, f"{figures['ns/node']:.2f}",
                        f"{figures['triad-GB/s']:.0f}", f"{figures['%triad']:.0f}%")

    def size(self) -> None:
        table("Problem size, on 2 ranks", "cells", "s", "cycles", "ns a node", "bytes a node")
        sizes = (128, 199, 280)
        for cells, run in zip(sizes, self.best(*(self.saddle(POISSON, f"domain.cells={n}") for n in sizes))):
            row(f"{cells}³", f"{run.seconds:.3f}", run.cycles, f"{1e9 * run.seconds / run.nodes:.0f}",
                f"{run.peak_bytes / run.nodes:.0f}")

    def cores(self) -> None:
        def gain(one: Run, two: Run) -> str:
            return f"{one.seconds / two.seconds:.2f} ({one.reported_seconds / two.reported_seconds:.2f})"

        table("A second core; in brackets, without starting and ending processes",
              "problem", "1 core s", "2 ranks s", "gain", "2 threads s", "gain", "MB a rank, 1 and 2")
        for name, file, settings in (*((f"{n}³", POISSON, [f"domain.cells={n}"]) for n in (128, 256)), STOLL):
            one, ranks, threads = self.best(*(self.saddle(file, *settings, ranks=r, threads=t)
                                              for r, t in ((1, 1), (2, 1), (1, 2))))
            row(name, f"{one.seconds:.3f}", f"{ranks.seconds:.3f}", gain(one, ranks),
                f"{threads.seconds:.3f}", gain(one, threads),
                f"{one.peak_bytes / 1e6:.0f}, {ranks.peak_bytes / 2e6:.0f}")

    def classes(self) -> None:
        table("Other problems, on 2 ranks", "problem", "million unknowns", "s", "Newton steps", "cycles", "MB")
        for (name, _, _), run in zip(CLASSES, self.best(*(self.saddle(file, *given) for _, file, given in CLASSES))):
            row(name, f"{run.unknowns / 1e6:.1f}", f"{run.seconds:.3f}", run.newton_steps, run.cycles,
                f"{run.peak_bytes / 1e6:.0f}")


def reference(name: str) -> str:
    return f"test/reference/testdata/{name}.toml"


STOLL = ("periodic, 64³ × 20 steps", reference("stoll-3d"), ["domain.cells=64"])
CLASSES = [
    ("steady, 64³", POISSON, ["domain.cells=64"]),
    STOLL,
    ("no bounds, 64³ `fd`", reference("herzog-3d"), ["domain.cells=64"]),
    ("the same with a state bound", reference("herzog-3d"), ["domain.cells=64", "state.upper=0", "state.epsilon=1e-4"]),
    ("control bounds, 128³ `fd`", reference("herzog-3d"), ["domain.cells=128", "control.lower=0", "control.upper=2.5"]),
    ("diffusion 1 + xyz, 128³", POISSON, ["pde.diffusion=1+x*y*z"]),
    ("initial value, 256² × 64 steps", reference("warm-up"), ["domain.cells=256", "time.steps=64"]),
    ("heater mesh, refined 5 times", reference("heater"), ["domain.refine=5"]),
    ("elastic beam, refined 4 times", reference("schiela"), ["domain.refine=4"]),
    ("elastic bracket mesh, refined 4 times", reference("bracket"), ["domain.refine=4"]),
]


def main() -> None:
    sections = ["petsc", "bandwidth", "size", "cores", "classes"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--repeat", type=int, default=3)
    args = parser.parse_args()
    if unknown := set(args.sections) - set(sections):
        parser.error(f"unknown sections: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(f"{folder}/saddle", args.repeat)
        output(["env", "CGO_ENABLED=0", "go", "build", "-o", bench.binary, "./cmd/saddle"])  # static, as released
        for section in args.sections or sections:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
