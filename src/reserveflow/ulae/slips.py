"""Keys of `[ulae]` that are out of scale with the data, as a percentage typed for a share or an amount in thousands."""

from reserveflow.findings import misstatement
from reserveflow.standards.slips import FAR
from reserveflow.ulae.estimate import Remark

OUT_OF_SCALE = "ulae_setting_out_of_scale"


def outside(key: str, given: float | None, least: float, most: float, meaning: str) -> list[Remark]:
    """For a key whose size is not between `least` and `most`. A zero is taken as meant."""
    if not given or least <= abs(given) <= most:
        return []
    return [misstatement(OUT_OF_SCALE, f"{key} = {given:,.10g} is out of scale: {meaning}. Check its units.")]


def far_from(key: str, given: float | None, measured: float) -> list[Remark]:
    """For a picked figure beside the one that the data gives."""
    if not measured > 0:
        return []
    figure = f"{measured:,.0f}" if measured >= 100 else f"{measured:.3g}"
    return outside(key, given, measured / FAR, measured * FAR, f"the data gives {figure}")
