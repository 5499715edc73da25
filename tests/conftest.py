import gc
import os

import pytest

# As the command does, and before numpy loads.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
gc.set_threshold(100_000)


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    """One stage cache for all the books of the modules that ask for it, so that the same stage is computed once.

    It is not for a module that patches a stage, reads its log, or compares two computations of one thing.
    """
    from reserveflow.engine.cache import Cache
    from reserveflow.runs.store import Store

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Store, "cache", Cache(tmp_path_factory.getbasetemp() / "shared-cache"))
        yield
