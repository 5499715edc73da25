"""The curve of a segment's claim sizes, on which the amounts above its large-claim cap are given a tail."""

import pandas as pd

from reserveflow.loss.large_claims import Sizes
from reserveflow.reinsurance.settings import ClaimSizeSettings


def large_claim_sizes(rows: pd.DataFrame, settings: ClaimSizeSettings) -> Sizes:
    """From the number of `claims` of each incurred `size`."""
    from reserveflow.reinsurance.ibnr.claim_sizes import BEYOND_LARGEST, size_model  # slow to import

    sizes, claims = rows["size"].to_numpy(float), rows["claims"].to_numpy(float)
    limit = settings.policy_limit or BEYOND_LARGEST * sizes.max()
    return Sizes(size_model(sizes, claims, sizes >= limit * (1 - 1e-6), settings, limit).whole, limit)
