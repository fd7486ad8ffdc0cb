"""A line that shows how a solve is going, in a terminal or a notebook."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tflp_geo.engine.watch import Watch

_DELAY_S = 1.0  # quick solves stay silent


def wanted(show: bool | None) -> bool:
    """Whether to show progress: as asked, or else if someone is watching."""
    return "ipykernel" in sys.modules or sys.stderr.isatty() if show is None else show


@contextmanager
def progress_line(show: bool | None) -> Iterator[Callable[[Watch], None] | None]:
    """Yield the callback for a `Watch`, or None if nothing is to be shown."""
    if not wanted(show):
        yield None
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without ipywidgets tqdm complains, then shows text
        from tqdm.auto import tqdm

    with tqdm(bar_format="{elapsed} {desc}", leave=False, miniters=0, delay=0 if show else _DELAY_S) as line:

        def update(watch: Watch) -> None:
            text = watch.stage
            if watch.plan is not None:
                text += f": total {watch.total:,.6g}"
                if watch.bound is not None and watch.total > 0:
                    text += f", gap {max(1 - watch.bound / watch.total, 0):.2%}"
            line.set_description_str(text, refresh=False)
            line.update()

        yield update
