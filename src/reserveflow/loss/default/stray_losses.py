"""A stray amount in a very old origin, which link ratios would misread."""

from dataclasses import replace

import numpy as np

from reserveflow.loss.estimate import Remark, warning
from reserveflow.loss.experience import Experience


def without_strays(experience: Experience) -> tuple[Experience, list[Remark]]:
    """An origin's first amounts count as there from the start, if they came at an age that only empty origins reached.

    Such a link ratio, from nothing to something, would say that no later origin has developed at all.
    """
    triangles, strays = dict(experience.triangles), np.zeros(len(experience.origins), dtype=bool)
    for measure in filter(experience.has, ("paid", "incurred")):
        values = triangles[measure].values
        linked = ~np.isnan(values[:, :-1] + values[:, 1:])
        some = ((values[:, :-1] != 0) & linked).any(axis=0)
        rows, steps = np.nonzero(linked & (values[:, 1:] > 0) & ~some & np.maximum.accumulate(some))
        if len(rows):
            values, strays[rows] = values.copy(), True
            for row, step in zip(rows, steps, strict=True):
                values[row, : step + 1] += values[row, step + 1]
            triangles[measure] = triangles[measure].with_values(values)
    if not strays.any():
        return experience, []
    message = (
        f"The first loss of {experience.name(strays)} came at an age at which no origin had any before, so it is not "
        "taken as development that later origins will repeat. Check its dates."
    )
    return replace(experience, triangles=triangles), [warning("stray_origin", message)]
