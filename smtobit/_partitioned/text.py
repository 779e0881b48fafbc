"""Errors about text in place of numbers, which a few rows raise, with the count of all the rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

from .._input.columns import Examples, unread
from .._input.errors import DataError
from .._sample.sources import incomplete
from .columns import LazyColumns, for_rows
from .reading import Reader

_ABOUT_TEXT = re.compile(
    r"(?P<name>.+?) (?P<fault>holds numbers stored as text:|must hold numbers, but has) "
    r".* \(\d+ rows?\)(?P<hint>\. .*)"
)


def _text_in(reader: Reader, name: str, only_unread: bool, frame: pd.DataFrame) -> Examples:
    source = reader.source.on(frame)
    is_used = np.zeros(len(frame), dtype=bool)
    is_used[source.rows.subset(for_rows(reader.request.subset, frame))] = True
    for is_missing in incomplete(source, source.equations).values():
        is_used &= ~is_missing
    column: pd.Series = frame[name][is_used].dropna().astype(object)
    return Examples.of(unread(column) if only_unread else column)


@contextmanager
def recounted(columns: LazyColumns, reader: Reader) -> Iterator[None]:
    """Raises such an error again, with the examples and the count of all the partitions."""
    try:
        yield
    except DataError as error:
        match = _ABOUT_TEXT.fullmatch(str(error))
        name = {repr(name): name for name in columns.names}.get(match["name"]) if match else None
        if match is None or name is None:
            raise
        # If every value reads as a number, they are all shown.
        for only_unread in (True, False) if "stored" in match["fault"] else (False,):
            shown = columns.frames.add_up(partial(_text_in, reader, name, only_unread), "Checking")
            if shown.count:
                break
        raise DataError(f"{name!r} {match['fault']} {shown}{match['hint']}") from None
