"""How time and memory grow with ten times the flows and ten times the nodes."""

from collections.abc import Iterator

import tflp_geo as tg
from benchmarks.grids import paper_problem
from benchmarks.timing import in_own_process, peak_mb, print_table, timed

# Side of the grid, sites, flows. Sites grow with the flows, and volumes shrink, so roads stay as busy.
JOBS = {"base": (100, 9, 24), "10 × flows": (100, 90, 240), "10 × nodes": (316, 9, 24)}


def measure(side: int, sites: int, flows: int) -> tuple[float, float, float, float]:
    """The seconds of PR-1 and of `auto`, the memory that solving adds, and the gap."""
    tg.solve(paper_problem(10, 10, 1, 0, sites=20, flows=70), gap=0.02, progress=False)  # loads the kernels
    problem = paper_problem(side, side, 3, 0, sites=sites, flows=flows)
    problem = problem.replace(flows=problem.flows.eval("volume_vph = volume_vph * 24 / @flows"))
    before = peak_mb()
    first = timed(lambda: tg.solve(problem, method="pr1"))[1]
    layout, best = timed(lambda: tg.solve(problem, progress=False))
    return first, best, peak_mb() - before, layout.gap


def rows() -> Iterator[list[object]]:
    base = None
    for name, job in JOBS.items():
        *figures, gap = in_own_process(measure, *job)
        base = base or figures
        yield [name, *(f"{x:.3g} ({x / b:.1f}×)" for x, b in zip(figures, base, strict=True)), f"{gap:.2%}"]


if __name__ == "__main__":
    print_table(["job", "PR-1 s", "auto s", "added memory, MB", "gap"], rows())
