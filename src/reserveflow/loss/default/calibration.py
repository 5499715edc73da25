"""The tuned constants of the default. They were chosen on seeds below 1,000 of `benchmarks/adaptive.py`, on
Friedland's examples and on Schedule P triangles. None expects a change in one direction rather than the other.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Calibration:
    recency: float = 0.7  # the weight of a link ratio falls by this for each year since its diagonal
    case_drift: float = 0.25  # how far incurred is expected to move in a year, as a share of what is unpaid
    tail_fade: float = 0.55  # case reserves develop this much as fast each year as the year before
    paid_weight: float = 0.5  # on an origin with everything unpaid, where paid and incurred are equally steady
    steadiness: float = 1.5  # the odds on paid rise with incurred's error over paid's, to this power
    chance: float = 1.5  # the chance variance of an origin's losses, against what its link ratios suggest
    persistence: float = 0.8  # the part of a year's extra inflation that comes again the next year
    claim_weight: float = 0.4  # on the reserves of single claims, where there are many and they close as they did
    model_error: float = 0.46  # times the square root of the triangles' own coefficient of variation


WITHOUT_COUNTS = Calibration()
# Counts show the changes that old diagonals and case reserves would otherwise hide, so both can be trusted more.
WITH_COUNTS = Calibration(recency=0.85, paid_weight=0.3, model_error=0.36)
WITH_CLAIMS = replace(WITH_COUNTS, model_error=0.27)
# For the methods that stand beside the default, and for its own first look at the triangles.
PLAIN = Calibration(case_drift=0.35, tail_fade=1.0)
