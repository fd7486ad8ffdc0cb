"""Newport's evacuation plan and its nearest exits, timed by this package and by SUMO.

SUMO takes several minutes for each. `python -m benchmarks.evacuation_sumo FOLDER` keeps its files, and reuses
a finished run whose input has not changed.
"""

import filecmp
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

import tflp_geo as tg
from benchmarks.evacuation import NEWPORT, extract
from benchmarks.timing import print_table
from tflp_geo.formats.sumo import read_arrivals


def run(program: str, configuration: str, folder: Path) -> None:
    found = shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)
    if found is None:
        sys.exit("Install SUMO with `pip install '.[sumo]'`.")
    subprocess.run(
        [found, "-c", configuration, "--no-warnings"], cwd=folder, check=True, stdout=subprocess.DEVNULL
    )


def export(plan: tg.Evacuation, folder: Path) -> None:
    """Write SUMO's input, and drop the results of any that has changed."""
    with tempfile.TemporaryDirectory() as fresh:
        for file in plan.to_sumo(fresh).iterdir():
            old = folder / file.name
            if not (old.exists() and filecmp.cmp(file, old, shallow=False)):
                name = file.name.split(".")[0]
                for result in folder.glob(f"{'*' if name == 'network' else name}.statistics.xml"):
                    result.unlink()
                shutil.copy(file, old)
    run("netconvert", "network.netccfg", folder)


def teleports(folder: Path, name: str) -> int | None:
    """How often SUMO moved a vehicle that had stood for five minutes; None if it has not run to its end."""
    try:
        return int(ElementTree.parse(folder / f"{name}.statistics.xml").find("teleports").get("total"))
    except (OSError, ElementTree.ParseError):
        return None


def through(folder: Path, name: str, road: int, arrivals: pd.Series) -> pd.Series:
    """The arrivals of the vehicles that drive a road."""
    trips = ElementTree.parse(folder / f"{name}.rou.xml")
    routes = {it.get("id") for it in trips.iter("route") if str(road) in it.get("edges").split()}
    return arrivals[[it.get("id") for it in trips.iter("vehicle") if it.get("route") in routes]]


def rows(plans: dict[str, tg.Evacuation], folder: Path) -> Iterator[list[str]]:
    for name, plan in plans.items():
        if teleports(folder, name) is None:
            run("sumo", f"{name}.sumocfg", folder)
        arrivals = read_arrivals(folder / f"{name}.trips.xml")
        assert len(arrivals) == plan.vehicles - plan.stranded
        for what, ours, theirs in (
            ("average vehicle", plan.mean_h, arrivals.mean()),
            ("90% safe", plan.clearance_90_h, arrivals.quantile(0.9)),
            ("all safe", plan.clearance_h, arrivals.max()),
            ("all safe, junctions blocked", plan.blocked_clearance_h, arrivals.max()),
            ("all safe, saturation flows", plan.saturation_clearance_h, arrivals.max()),
        ):
            yield [name, f"{what} (h)", f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours - 1:+.0%}"]
        for road in plan.bottlenecks.head(3).itertuples():
            own = through(folder, name, road.road, arrivals)
            ours, theirs = road.vehicles / road.clear_h, len(own) / own.max()
            yield [name, f"{road.name} (veh/h)", f"{ours:.0f}", f"{theirs:.0f}", f"{theirs / ours - 1:+.0%}"]
        yield [name, "teleports", "", f"{teleports(folder, name):,}", ""]


def main(folder: Path) -> None:
    plan = tg.evacuate(extract("newport"), NEWPORT, vehicles=12_000)
    folder.mkdir(parents=True, exist_ok=True)
    export(plan, folder)
    plans = {"plan": plan, "nearest": plan.nearest_exit}
    print_table(["routes", "figure", "tflp_geo", "SUMO", "SUMO differs by"], rows(plans, folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
