import os
import shutil
import subprocess
import sys

import pytest

from reserveflow.errors import ReserveflowError
from reserveflow.runs.hashing import Source
from reserveflow.runs.store import Store

PRUNE = "import pathlib, sys; from reserveflow.runs.store import Store; Store(pathlib.Path(sys.argv[1])).prune(30)"


def copy(out, source, suffix=""):
    (out / "copy.txt").write_text(source.path.read_text() + suffix)


@pytest.fixture
def store(tmp_path):
    (tmp_path / "in.txt").write_text("one")
    return Store(tmp_path / "out")


def fetch(store, **kwargs):
    folder, cached = store.cache.fetch("copy", copy, Source.at("in.txt", store.out.parent / "in.txt"), **kwargs)
    return (folder.path / "copy.txt").read_text(), cached


def test_the_key_is_content_and_settings(store, tmp_path):
    assert [fetch(store), fetch(store), fetch(store, suffix="!")] == [("one", False), ("one", True), ("one!", False)]
    before = (tmp_path / "in.txt").stat()
    (tmp_path / "in.txt").write_text("two")
    os.utime(tmp_path / "in.txt", ns=(before.st_atime_ns, before.st_mtime_ns))  # same size, same time
    assert fetch(store) == ("two", False)


def test_the_key_holds_the_code_version(store, monkeypatch):
    fetch(store)
    monkeypatch.setattr("reserveflow.engine.cache.code_version", lambda: "another")
    assert fetch(store) == ("one", False)


@pytest.mark.parametrize(
    "harm",
    [
        lambda file: file.write_text("bad"),
        lambda file: file.unlink(),
        lambda file: shutil.rmtree(file.parent),
        lambda file: (file.parent / "extra.parquet").touch(),
        lambda file: (file.parent.parent / "hashes.json").write_text("[1"),
    ],
)
def test_a_damaged_entry_is_made_again(store, harm):
    fetch(store)
    harm(next(store.out.rglob("copy.txt")))
    assert [fetch(store), fetch(store)] == [("one", False), ("one", True)]


def test_a_file_that_changes_while_it_is_read_leaves_no_entry(store, tmp_path):
    def interrupted(out, source):
        source.path.write_text("longer")
        copy(out, source)

    with pytest.raises(ReserveflowError, match=r"in\.txt changed while it was being read"):
        store.cache.fetch("copy", interrupted, Source.at("in.txt", tmp_path / "in.txt"))
    assert not list(store.out.rglob("copy.txt"))


def test_a_bare_path_cannot_be_an_argument(store, tmp_path):
    with pytest.raises(TypeError, match="could not tell when it changes"):
        store.cache.fetch("copy", copy, tmp_path)


def test_pruning_keeps_what_was_used_lately_and_waits_for_a_run(store):
    fetch(store, suffix="old")
    (old,) = store.cache.root.iterdir()
    fetch(store)
    os.utime(old, (0, 0))
    (store.cache.root / "draft-left-by-a-kill").mkdir()
    with store.in_use():
        pruning = subprocess.run([sys.executable, "-c", PRUNE, store.out], capture_output=True, text=True, check=False)
    assert "A run is using" in pruning.stderr
    assert store.prune(30)[0] == 2
    assert [fetch(store), fetch(store, suffix="old")] == [("one", True), ("oneold", False)]
