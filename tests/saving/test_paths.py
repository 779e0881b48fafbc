"""What is at a path stays what it is, and a wrong file is explained."""

import datetime
import io
import os
import pickle
import sys

import pandas as pd
import pytest

import smtobit as smt
from tests.support import again, fit, make_data

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs pipes, links and modes")


@pytest.fixture(scope="module")
def res():
    return fit("tobit", make_data(), "x")


@posix_only
def test_a_pipe_is_written_to(res, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        res.save(pipe, remove_data=True)
        assert smt.load(reader).llf == res.llf and pipe.is_fifo()


@posix_only
def test_a_link_and_a_private_mode_stay(res, tmp_path):
    link, target, loop = tmp_path / "link", tmp_path / "target", tmp_path / "loop"
    target.touch(0o600)
    link.symlink_to(target)
    res.save(link)
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o600
    assert smt.load(target).llf == res.llf
    loop.symlink_to(loop)
    with pytest.raises(OSError, match="symbolic links"):
        res.save(loop)


def test_a_read_only_file_is_kept(res, tmp_path, monkeypatch):
    (path := tmp_path / "res").write_text("old")
    monkeypatch.setattr(os, "access", lambda other, mode: other != path)  # root may write to any
    with pytest.raises(PermissionError, match="res"):
        res.save(path)
    assert path.read_text() == "old"


def test_wrong_files(res):
    content = pickle.dumps(res)
    for wrong in (content.replace(b"\n", b"\r\n"), content.replace(b"\0", b" "), pickle.dumps({})):
        with pytest.raises(ValueError, match="not a whole file of saved results"):
            smt.load(io.BytesIO(wrong))
    with pytest.raises(TypeError, match='"wb"'):
        res.save(io.StringIO())


@pytest.mark.parametrize("label", ["CET", "UTC", "EST"])
def test_a_fixed_offset_with_a_zones_name(data, label):
    zone = datetime.timezone(datetime.timedelta(hours=1), label)
    data.index = pd.date_range("2020-07-01", periods=len(data), tz=zone)
    assert (
        again(fit("tobit", data, "x")).predict().index[0].isoformat() == "2020-07-01T00:00:00+01:00"
    )
