"""The sections that set the plain box beside its limits: a solver for it alone, and the disk."""
import json
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from bench.jobs import Results, Run, Saddle, Section, Sizes, cube, output, require_agreement, row, table


@dataclass(frozen=True)
class SineTransform:
    cells: int

    def run(self, binary: Path) -> Run:
        report = json.loads(output(["/usr/bin/python3", "scripts/peer/sine_transform.py", "--cells", str(self.cells)]))
        return Run(report["seconds"], report["objective"], cycles=0)


@dataclass(frozen=True)
class WithOutput:
    """A solve with the default output. The run also says how long a plain write of as many bytes takes."""
    problem: Saddle

    def run(self, binary: Path) -> Run:
        folder = binary.parent / "results"
        run = self.problem.run(binary, folder)
        run.written_bytes = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        shutil.rmtree(folder)
        block, start = memoryview(b"\1" * 2**20), time.perf_counter()
        with open(folder, "wb") as file:
            for done in range(0, run.written_bytes, len(block)):
                file.write(block[:run.written_bytes - done])
        run.plain_write_seconds = time.perf_counter() - start
        folder.unlink()
        return run


def beside_sine_transform(sizes: Sizes) -> Section:
    pairs = [(cube(cells // sizes.coarsen), SineTransform(cells // sizes.coarsen)) for cells in (128, 256)]

    def show(results: Results) -> None:
        table("Beside sine transforms, which solve only this problem",
              "cells", "saddle s", "transforms s", "saddle over transforms", "objectives differ by")
        for job, peer in pairs:
            ours, theirs = results[job], results[peer]
            row(job.name, f"{ours.seconds:.3f}", f"{theirs.seconds:.3f}", f"{ours.seconds / theirs.seconds:.1f}",
                f"{ours.distance(theirs):.0e}")
            require_agreement(ours.distance(theirs))

    return Section([*(job for job, _ in pairs), *(peer for _, peer in pairs)], show)


def cost_of_output(sizes: Sizes) -> Section:
    job = cube(256 // sizes.coarsen)

    def show(results: Results) -> None:
        bare, full = results[job], results[WithOutput(job)]
        table("The default output, on 2 ranks",
              "cells", "s without", "s added", "share", "share by the report", "MB written",
              "s for a plain write of those")
        row(job.name, f"{bare.seconds:.3f}", f"{full.seconds - bare.seconds:.3f}",
            f"{full.seconds / bare.seconds - 1:.0%}",
            f"{full.output_seconds / (full.reported_seconds - full.output_seconds):.0%}",
            f"{full.written_bytes / 1e6:.0f}", f"{full.plain_write_seconds:.3f}")

    return Section([job, WithOutput(job)], show)
