"""The old names, until their last users have moved."""

from reserveflow.quality.anomalies import MATERIAL, amount, times
from reserveflow.quality.anomalies import Anomaly as Doubt

__all__ = ["MATERIAL", "Doubt", "amount", "times"]
