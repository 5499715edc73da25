import subprocess
import sys

import pytest

SCRIPT = """
import sys
from reserveflow.quality.judge import import_library

import_library()
assert "scipy.stats" not in sys.modules
from great_expectations.expectations.core.expect_column_kl_divergence_to_be_less_than import stats
print(stats.norm.cdf(0))
import scipy.stats
assert scipy.stats is sys.modules["scipy.stats"]
"""


@pytest.mark.slow
def test_scipy_stats_waits_for_an_expectation_that_uses_it():
    assert subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True).stdout == "0.5\n"
