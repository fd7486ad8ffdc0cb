"""Finished cases on disk, each under a digest of everything that its result depends on."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tflp_geo
from tflp_geo.errors import TflpError
from tflp_geo.files import write_text
from tflp_geo.network.edges import FIGURES
from tflp_geo.problem import Problem

VERSION = 1
Row = dict[str, Any]


def case_key(problem: Problem, options: Mapping[str, Any]) -> str:
    """Digest what the solver sees, not how it was asked for: then a changed input file changes the key."""
    net = problem.net
    graph = (net.ends, net.opposite, net.directed, net.banned_turns, net.nodes["through"].reset_index())
    compiled = {
        name: part for name, part in vars(problem).items() if name not in ("net", "_sites", "charges")
    }
    digest = hashlib.sha256()
    for chunk in _chunks((tflp_geo.__version__, options, graph, net.roads[list(FIGURES)], compiled)):
        digest.update(len(chunk).to_bytes(8, "little") + chunk)
    return digest.hexdigest()[:32]


def _chunks(value: Any) -> Iterator[bytes]:
    if isinstance(value, pd.DataFrame):
        value = {name: value[name].to_numpy() for name in value}
    elif is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, np.ndarray):
        yield repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _chunks(item)
    else:
        yield repr(value).encode()


@dataclass(frozen=True)
class Store:
    """A folder with one JSON file for each finished case."""

    folder: Path

    def get(self, key: str) -> Row | None:
        """The stored result; None if there is none or its file is damaged."""
        file = self.folder / f"{key}.json"
        try:
            stored = json.loads(file.read_bytes())
            if stored["version"] > VERSION:
                raise TflpError(
                    f"{file} has format version {stored['version']}, and this tflp_geo reads up to "
                    f"{VERSION}. Upgrade tflp_geo, or use another folder."
                )
            return dict(stored["result"]) if "status" in stored["result"] else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put(self, key: str, row: Row) -> None:
        write_text(self.folder / f"{key}.json", json.dumps({"version": VERSION, "result": row}, indent=1))
