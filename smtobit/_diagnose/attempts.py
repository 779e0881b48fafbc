"""Runs one part of a diagnosis, so that its failure or its warnings do not stop the rest."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._input.errors import collected_warnings

T = TypeVar("T")


def attempt(run: Callable[[], T], part: str, problems: dict[str, str]) -> T | None:
    """What ``run`` returns, or None if it fails. Its error or warnings go in ``problems``."""

    def note(fault: str, flag: int) -> None:
        caught.append(RuntimeWarning(f"Floating-point error: {fault}."))

    with collected_warnings() as caught, np.errstate(all="call", under="ignore", call=note):
        try:
            outcome = run()
        except Exception as error:
            problems[part] = str(error)
            return None
    if caught:
        problems[part] = " ".join(dict.fromkeys(map(str, caught)))
    return outcome
