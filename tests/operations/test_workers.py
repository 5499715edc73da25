"""What a Dask worker checks before it computes."""

import pytest

from reserveflow.engine.cache import Cache
from reserveflow.errors import ReserveflowError
from reserveflow.runs.hashing import code_version

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("version", "folder", "complaint"),
    [("another", ".", "another version of reserveflow"), (None, "unmounted", "Mount the --out folder")],
)
def test_a_worker_that_could_give_other_results_refuses(tmp_path, monkeypatch, version, folder, complaint):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path.with_name("prefect-unused")))
    monkeypatch.setenv("DO_NOT_TRACK", "1")
    from reserveflow.operations.flow_run.cluster import _perform_on_worker

    with pytest.raises(ReserveflowError, match=complaint):
        _perform_on_worker(version or code_version(), Cache(tmp_path / folder), step=None)
    assert list(tmp_path.iterdir()) == []
