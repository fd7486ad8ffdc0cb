"""Evacuations of real towns: clearance time against its lower bound, and the time that planning takes.

The targets are the first two rows: within 10% of the bound, in under 10 s and 60 s.
"""

import warnings
from collections.abc import Iterator
from functools import cache, partial

import tflp_geo as tg
from benchmarks.cities import data_folder
from benchmarks.timing import print_table, timed

NEWPORT = ["Pillgwenlly", "Liswerry", "Victoria"]
HARBOUR = [
    *("Valletta", "Floriana", "Marsa", "Paola", "Bormla", "L-Isla", "Birgu", "Kalkara"),
    *("Tas-Sliema", "Gzira", "Msida", "Pieta", "Hamrun"),
]
CASES = [
    ("Newport, three wards", "newport", NEWPORT, 12_000),
    ("Malta, harbour towns", "malta", HARBOUR, 100_000),
    ("Liechtenstein, Vaduz", "liechtenstein", "Vaduz", 3_000),
    ("Liechtenstein, Triesen and Balzers", "liechtenstein", ["Triesen", "Balzers"], 5_000),
    ("Imperial County, Calexico", "imperial", "Calexico", 20_000),
    ("Monaco, Monte-Carlo", "monaco", "Monte-Carlo", 3_000),
]


@cache
def extract(name: str) -> tg.RoadNet:
    return tg.RoadNet.from_file(data_folder() / "osm" / f"{name}.osm.pbf")


def summary(name: str, area: object, vehicles: int) -> dict:
    return tg.evacuate(extract(name), area, vehicles=vehicles).summary()


def rows() -> Iterator[list[str]]:
    summary("monaco", "Fontvieille", 500)  # compiles the kernels
    for title, name, area, vehicles in CASES:
        extract(name)
        found, seconds = timed(partial(summary, name, area, vehicles))
        hours = ("clearance_h", "clearance_bound_h", "nearest_exit_clearance_h", "blocked_clearance_h")
        yield [
            title,
            f"{vehicles:,}",
            f"{found['stranded']:,}",
            *(f"{found[key]:.2f}" for key in hours),
            f"{found['clearance_h'] / found['clearance_bound_h'] - 1:.1%}",
            f"{seconds:.1f}",
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.TflpWarning)  # the table counts the stranded
    times = ["plan (h)", "bound (h)", "nearest exit (h)", "plan, junctions blocked (h)"]
    print_table(["area", "vehicles", "stranded", *times, "over the bound", "seconds"], rows())
