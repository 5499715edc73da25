"""Yield curves and discount rates that cannot be meant."""

from collections.abc import Mapping

HIGHEST_RATE = 0.25
LONGEST_TERM, LATEST_FIRST_TERM = 150, 12  # years
SHARPEST_KINK = 0.025  # by which one rate may lie above or below both of its neighbours


def curve_fault(curve: Mapping[float, float]) -> str:
    """What is wrong with these spot rates by term, and the remedy; or nothing."""
    terms, rates = zip(*sorted(curve.items()), strict=True)
    if max(rates) > HIGHEST_RATE:
        return f"has a rate of {max(rates):.0%} a year. Write 4% as 0.04, and half a percent as 0.005."
    if terms[-1] > LONGEST_TERM or (len(terms) > 1 and terms[0] >= LATEST_FIRST_TERM):
        return f"has terms from {terms[0]:g} to {terms[-1]:g} years. Give them in years, not in months or as dates."
    for term, before, rate, after in zip(terms[1:], rates, rates[1:], rates[2:], strict=False):
        if max(min(before, after) - rate, rate - max(before, after)) > SHARPEST_KINK:
            return f"has {rate:.2%} at {term:g} years, between {before:.2%} and {after:.2%}. Check its decimal point."
    return ""
