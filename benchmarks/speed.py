"""A warm solve against peers timed in the same run: scipy's Dijkstra, PR-1 on networkx, and a HiGHS MILP."""

import math
from collections.abc import Iterator
from functools import partial

import tflp_geo as tg
from benchmarks.grids import paper_problem
from benchmarks.peers import highs_milp, networkx_pr1
from benchmarks.timing import print_table, scipy_tree_seconds, timed

MILP_LIMIT_S = 120


def total(problem: tg.Problem, method: str) -> float:
    return tg.solve(problem, method=method, progress=False).cost.total


def against_scipy() -> Iterator[list[object]]:
    for seed in range(5):
        problem = paper_problem(224, 224, 3, seed)
        tree = scipy_tree_seconds(problem.net)
        first, best = (timed(partial(total, problem, method), 3)[1] for method in ("pr1", "auto"))
        yield [seed, f"{1000 * tree:.1f}", f"{first / tree:.0f}", f"{best / tree:.0f}"]


def against_networkx() -> Iterator[list[object]]:
    for side in (27, 100, 224):
        problem = paper_problem(side, side, 3, 0)
        ours, seconds = timed(partial(total, problem, "pr1"), 3)
        (_, theirs), peer_seconds = timed(partial(networkx_pr1, problem))
        same = "yes" if math.isclose(ours, theirs) else "no"
        yield [
            f"{side**2:,}",
            f"{seconds:.3f}",
            f"{peer_seconds:.1f}",
            f"{peer_seconds / seconds:.0f}×",
            same,
        ]


def against_highs() -> Iterator[list[object]]:
    for side, candidates in ((6, 1), (10, 1), (6, 3), (10, 3)):
        problem = paper_problem(side, side, candidates, 0)
        ours, seconds = timed(partial(total, problem, "auto"))
        (theirs, finished), peer_seconds = timed(partial(highs_milp, problem, 0.005, MILP_LIMIT_S))
        ratio = f"{peer_seconds / seconds:.0f}×" if finished else "not finished"
        yield [side**2, candidates, f"{seconds:.2f}", f"{peer_seconds:.1f}", ratio, f"{ours / theirs:.4f}"]


if __name__ == "__main__":
    total(paper_problem(10, 10, 2, 0), "auto")  # compiles
    print_table(
        ["seed", "one scipy tree, ms", "PR-1, trees", "auto with its certificate, trees"], against_scipy()
    )
    print()
    print_table(["nodes", "PR-1 s", "on networkx s", "ratio", "same total"], against_networkx())
    print()
    print_table(
        ["nodes", "candidates", "auto s", "HiGHS s", "ratio", "our total / its total"], against_highs()
    )
