"""Saving and loading."""

from __future__ import annotations

import errno
import io
import os
import pickle
import shutil
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from typing_extensions import Self

from .._types import File
from . import registry
from .decoding import decode
from .encoding import encode
from .registry import UPGRADE, Tree


class Saved:
    """Pickles through the format."""

    def __reduce__(self) -> tuple[Callable[[int, Tree], object], tuple[int, Tree]]:
        return restore, (registry.VERSION, encode(self))

    def _without_data(self) -> Self:
        """Itself without anything about a person. What holds no rows has nothing to remove."""
        return self

    def save(self, fname: File, remove_data: bool = False) -> None:
        """Write to a path or an open file; ``smt.load`` reopens it.

        Parameters
        ----------
        fname : path or open binary file
            A save that fails leaves any earlier file at that path whole.
        remove_data : bool
            Leave any rows of the sample out of the file, with all that tells of a small group.
        """
        content = pickle.dumps(self._without_data() if remove_data else self, protocol=4)
        if isinstance(fname, str | bytes | os.PathLike):
            _write(Path(os.fsdecode(fname)).expanduser(), content)
        else:
            _binary(fname).write(content)


def _binary(file: IO[bytes]) -> IO[bytes]:
    if isinstance(file, io.TextIOBase):
        raise TypeError('Saved results are not text. Open the file with "wb" or "rb".')
    return file


def _write(given: Path, content: bytes) -> None:
    """Writes a draft, and then puts that in the place of any file that the path leads to."""
    path = Path(os.path.realpath(given))
    if (given.exists() and not given.is_file()) or path.is_symlink():  # the latter is a loop
        given.write_bytes(content)  # a pipe or a device must stay what it is
        return
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path.name}: there is no folder {path.parent}.")
    for needed in (path.parent, path):  # a rename would pay no heed to the file's permissions
        if needed.exists() and not os.access(needed, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(needed))
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "wb") as file:
            if path.exists():
                shutil.copymode(path, draft)  # before it holds anyone's data
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def restore(version: int, tree: Tree) -> object:
    if version > registry.VERSION:
        raise ValueError(
            f"This file has format version {version}, and this smtobit reads up to version "
            f"{registry.VERSION}. {UPGRADE}"
        )
    # A worker runs smtobit's __init__, which registers the saved classes, only when it is asked.
    sys.modules["smtobit"].__all__  # noqa: B018 - to ask
    return decode(tree, version)


restore.__module__ = "smtobit._saving"  # the one path that saved files hold


def load(fname: File) -> Any:  # noqa: ANN401 - a file may hold any kind of result
    """Reopen results, a test result or a report that was saved or pickled.

    Opening a file runs code that is stored in it, so open only files from someone you trust.

    Parameters
    ----------
    fname : path or open binary file
        A file that this or any earlier release of smtobit wrote.

    Returns
    -------
    object
        What was saved.

    Examples
    --------
    >>> import io
    >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
    >>> file = io.BytesIO()
    >>> res.save(file, remove_data=True)
    >>> smt.load(io.BytesIO(file.getvalue())).nobs
    753
    """
    if isinstance(fname, str | bytes | os.PathLike):
        content = Path(os.fsdecode(fname)).expanduser().read_bytes()
    else:
        content = _binary(fname).read()
    if not content.startswith(b"\x80") or b"smtobit" not in content:
        raise ValueError(f"{fname} is not a whole file of saved results: smtobit did not write it.")
    file = io.BytesIO(content)
    try:
        found = pickle.load(file)
        if file.read(1):
            raise pickle.UnpicklingError("it goes on past its end")
    except Exception as error:  # a damaged pickle can raise any
        if isinstance(error, Warning | MemoryError) or UPGRADE in str(error):
            raise
        raise ValueError(
            f"{fname} is not a whole file of saved results ({error}). It may have been cut short, "
            "or copied as text, which changes its line ends."
        ) from error
    return found
