import json
import sqlite3
import zipfile
import zlib
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support.saved_runs import AWKWARD, library_of, solved

from saddlepoint.model.runs import result_store
from saddlepoint.model.runs.result_json import public
from saddlepoint.storage import library as library_module
from saddlepoint.storage import sharing
from saddlepoint.storage.library import Labels, Library, LibraryError


@pytest.fixture
def mine():
    return library_of(solved(AWKWARD), solved("depots"))


@pytest.fixture
def theirs(tmp_path):
    return Library(tmp_path / "theirs" / "library.sqlite")


@pytest.fixture
def shared(mine, tmp_path):
    sharing.share(mine, [1, 2], tmp_path / "a.saddleruns")
    return tmp_path / "a.saddleruns"


def rewrite(path, members=None, edit=lambda index: None):
    with zipfile.ZipFile(path) as archive:
        content = {name: archive.read(name) for name in archive.namelist()}
    edit(index := json.loads(content["runs.json"]))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (content | {"runs.json": json.dumps(index)} | (members or {})).items():
            archive.writestr(name, data)


def test_runs_arrive_whole_and_only_once(mine, theirs, tmp_path):
    mine.relabel([1], lambda _: Labels("One", True, ("a", "b"), "Two\nlines", "Trial"))
    sharing.share(mine, [1, 2], path := tmp_path / "a.saddleruns")
    assert sharing.receive(theirs, path) == ([1, 2], [])
    assert theirs.runs() == mine.runs()
    for run_id in (1, 2):
        sent, got = mine.load(run_id), theirs.load(run_id)
        assert (got.job, got.versions, public(got.result)) == (sent.job, sent.versions, public(sent.result))
    theirs.group([1], "Renamed")
    theirs.delete([2])
    assert sharing.receive(theirs, path) == ([2], [1])
    sharing.share(theirs, [1, 2], path)
    assert sharing.receive(mine, path) == ([], [1, 2])
    assert theirs.load(1).labels.experiment == "Renamed"


def test_names_lead_nowhere_and_no_setting_reads_a_file(shared, theirs, tmp_path):
    def edit(index):
        index["runs"][0]["model"]["name"] = "../../outside.saddle"
        index["runs"][0]["job"]["settings"] = ["gain=@private.csv", "a=1"]

    rewrite(shared, {"../outside.txt": "x"}, edit)
    before = set(tmp_path.rglob("*"))
    sharing.receive(theirs, shared)
    assert set(tmp_path.rglob("*")) == before
    assert (theirs.load(1).job.source.name, theirs.load(1).job.settings) == ("outside.saddle", ("a=1",))


@pytest.mark.parametrize("member", ["padding", "results/1"])
def test_a_file_that_unpacks_too_far_is_refused(shared, theirs, monkeypatch, member):
    monkeypatch.setattr(sharing, "MOST_BYTES", 1_000_000)
    zeros = bytes(2_000_000)
    rewrite(shared, {member: zeros if member == "padding" else b"SADDLE\x01\x00" + zlib.compress(zeros)})
    with pytest.raises(LibraryError, match="unpacks to more"):
        sharing.receive(theirs, shared)
    assert theirs.runs() == []


def spoilt_results():
    result = solved("depots")[1]
    yield b"junk"
    yield result_store.encode(replace(result, title=["a list"]))
    yield result_store.encode(replace(result, values=(replace(result.values[0], values=np.zeros(1)),)))


def test_a_damaged_file_imports_nothing(shared, theirs):
    whole = shared.read_bytes()
    edits = [{"labels": {"tags": [1]}}, {"created": "soon"}, {"versions": []}, {"model": None}]
    spoilers = [lambda edit=edit: rewrite(shared, edit=lambda index: index["runs"][1].update(edit)) for edit in edits]
    spoilers += [lambda data=data: rewrite(shared, {"results/1": data}) for data in spoilt_results()]
    for spoil in [*spoilers, lambda: shared.write_bytes(whole[:-30]), lambda: rewrite(shared, {"runs.json": "[]"})]:
        shared.write_bytes(whole)
        spoil()
        with pytest.raises(LibraryError, match="damaged"):
            sharing.receive(theirs, shared)
    assert theirs.runs() == []


def test_a_newer_file_says_so(shared, theirs):
    rewrite(shared, edit=lambda index: index.update(version=99))
    with pytest.raises(LibraryError, match="newer"):
        sharing.receive(theirs, shared)


def test_a_failed_share_leaves_the_old_file_and_the_library(mine, shared):
    before = shared.read_bytes(), set(shared.parent.iterdir())
    for ids, path in (([1, 9], shared), ([1], mine.path), ([1], shared / "below")):
        with pytest.raises(LibraryError):
            sharing.share(mine, ids, path)
    assert (shared.read_bytes(), set(shared.parent.iterdir())) == before and len(mine.runs()) == 2


def test_the_bin_lets_go_of_old_runs_and_their_files(mine, monkeypatch):
    mine.delete([1])
    monkeypatch.setattr(library_module, "DAYS_IN_BIN", 0)
    mine.delete([2])
    assert [run.id for run in mine.runs(deleted=True)] == [2]
    with closing(sqlite3.connect(mine.path)) as connection:
        assert connection.execute("SELECT count(*) FROM files").fetchone() == (0,)
