"""One progress bar at a time: work within another's step moves that bar, and opens none."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]

_within_step: ContextVar[Advance | None] = ContextVar("within_step", default=None)


def _is_watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    kernel = getattr(shell, "kernel", None)
    if kernel is not None:  # a notebook that is run in a batch takes no input
        return bool(getattr(kernel, "_allow_stdin", False))
    return bool(getattr(sys.stderr, "isatty", lambda: False)())


@contextmanager
def progress(label: str, steps: int) -> Iterator[Advance]:
    """Gives a function to call with the number of steps that were just finished."""
    outer = _within_step.get()
    if outer is not None:
        yield lambda finished: outer(finished / steps)
        return
    if not _is_watched():
        yield lambda finished: None
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=steps, desc=label, delay=2, leave=False, miniters=0, bar_format=layout) as bar:
        done = 0.0

        def finish(finished: float) -> None:
            nonlocal done
            done += finished
            bar.update(max(min(done, steps) - bar.n, 0))

        token = _within_step.set(lambda share: bar.update(min(share, done + 1 - bar.n)))
        try:
            yield finish
        finally:
            _within_step.reset(token)
