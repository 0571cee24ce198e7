"""The sections on meshes. Gmsh makes their files, which are kept for the next run."""
import random
from dataclasses import replace
from pathlib import Path

from bench.jobs import Petsc, Results, Saddle, Section, Sizes, output, reference, require_agreement, row, table

# The longest edge that gives about 350,000 nodes.
EDGE = 0.012
# The nodes grow as this power of one over the edge. It is below three, since those on the surface grow more slowly.
GROWTH = 2.89
PEERS = ("hypre", "gamg")


def gmsh(path: Path, *arguments: str) -> Path:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft.msh")
        output(["gmsh", "-v", "1", *arguments, "-o", draft])
        draft.rename(path)
    return path


def part_file(sizes: Sizes, times: int = 1) -> Path:
    """Returns a binary mesh with about some times the usual nodes."""
    edge = f"{EDGE * sizes.coarsen / times ** (1 / GROWTH):.4g}"
    return gmsh(sizes.meshes / f"part-{edge}.msh", "-3", "-clmax", edge, "-bin", "scripts/peer/part.geo")


def part(name: str, file: Path, *settings: str) -> Saddle:
    return Saddle(name, "scripts/peer/mesh.toml", (f"domain.mesh={file}", *settings))


def beside_petsc(sizes: Sizes) -> Section:
    file = part_file(sizes)
    job, peers = part("mesh", file), [Petsc((str(file), "--method", method), "petsc_mesh.py") for method in PEERS]

    def show(results: Results) -> None:
        ours, theirs = results[job], [results[peer] for peer in peers]
        distance = max(map(ours.distance, theirs))
        table("A mesh beside PETSc, on 2 ranks", "nodes", "saddle s", "cycles", "bytes a node",
              *(f"{method} s" for method in PEERS), "ratio to the better", "objectives differ by")
        row(ours.nodes, f"{ours.seconds:.3f}", ours.cycles, ours.bytes_a_node(), *(f"{r.seconds:.2f}" for r in theirs),
            f"{min(run.seconds for run in theirs) / ours.seconds:.2f}", f"{distance:.0e}")
        require_agreement(distance)

    return Section([job, *peers], show)


def variant(usual: Saddle, other: Saddle) -> Section:
    """Compares two runs that solve the same problem."""
    def show(results: Results) -> None:
        base, run = results[usual], results[other]
        table(f"The mesh with {other.name}, on 2 ranks", "s", "over the usual", "set-up s", "over the usual")
        row(f"{run.seconds:.3f}", f"{run.seconds / base.seconds:.2f}",
            f"{run.setup_seconds:.3f}", f"{run.setup_seconds / base.setup_seconds:.2f}")
        require_agreement(run.distance(base))

    return Section([usual, other], show)


def text_form(sizes: Sizes) -> Section:
    file = part_file(sizes)
    text = gmsh(file.with_suffix(".text.msh"), str(file), "-save", "-format", "msh41")
    return variant(part("mesh", file), part("its file as text", text))


def probes(sizes: Sizes) -> Section:
    draw = random.Random(1)
    points: list[list[float]] = []
    while len(points) < 1000:
        x, y, z = (round(draw.random(), 4) for _ in range(3))
        if abs(complex(x - 0.5, y - 0.5)) > 0.21:  # beside the hole
            points.append([x, y, z])
    file = part_file(sizes)
    return variant(part("mesh", file), part("1,000 probes", file, f"output.probes={points}"))


def peaks(sizes: Sizes) -> Section:
    job = replace(part("mesh", part_file(sizes)), ranks=8)

    def show(results: Results) -> None:
        largest, mean = results[job].largest_peak_bytes, results[job].peak_bytes / job.ranks
        table("The mesh on 8 ranks", "largest peak MB", "mean peak MB", "ratio")
        row(f"{largest / 1e6:.0f}", f"{mean / 1e6:.0f}", f"{largest / mean:.2f}")

    return Section([job], show)


def growth(sizes: Sizes) -> Section:
    jobs = [part("mesh", part_file(sizes)), part("mesh, ten times the nodes", part_file(sizes, 10))]

    def show(results: Results) -> None:
        table("A larger mesh, on 2 ranks", "nodes", "s", "cycles", "µs a node", "growth", "bytes a node", "growth")
        base = results[jobs[0]]
        for run in (results[job] for job in jobs):
            scale = base.nodes / run.nodes
            row(run.nodes, f"{run.seconds:.2f}", run.cycles, f"{1e6 * run.seconds / run.nodes:.2f}",
                f"{scale * run.seconds / base.seconds:.2f}", run.bytes_a_node(),
                f"{scale * run.peak_bytes / base.peak_bytes:.2f}")

    return Section(jobs, show)


def bracket(sizes: Sizes) -> Section:
    refine = max(5 - sizes.coarsen.bit_length(), 0)
    job = reference(f"elastic bracket mesh, refined {refine} times", "bracket", f"domain.refine={refine}")

    def show(results: Results) -> None:
        run = results[job]
        table(f"The {job.name}, on 2 ranks", "nodes", "s", "cycles", "MB", "bytes a node")
        row(run.nodes, f"{run.seconds:.2f}", run.cycles, f"{run.peak_bytes / 1e6:.0f}", run.bytes_a_node())

    return Section([job], show)
