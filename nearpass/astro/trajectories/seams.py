"""Events at a seam, where one stretch of an object hands over to the next and its position jumps.

Each stretch is searched a little past the seam. The jump itself is then never an event, and an approach that
the two sources put on opposite sides of it is found twice instead of never.
"""

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, norm
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.astro.trajectories.kernels import OVERLAP_S

_PROBES_S = np.array([0.01, 0.02])


def each_minimum_once(trajectories: Trajectories, one: Ints, other: Ints, t_s: Floats) -> Bools:
    """Which to keep of the minima of range between pairs of stretches.

    Of two that are the same approach, the one found within its stretches stays, else the better source's.
    """
    rows, keep = trajectories.rows, np.ones(len(t_s), bool)
    if len(rows.owner) == len(trajectories):
        return keep
    from_s, to_s = (
        np.maximum(rows.from_s[one], rows.from_s[other]),
        np.minimum(rows.to_s[one], rows.to_s[other]),
    )
    beyond = (t_s < from_s) | (t_s > to_s)
    pairs = np.sort(np.column_stack([rows.owner[one], rows.owner[other]]), axis=1)

    # A minimum beyond the seam counts only if the source in force there has none: its range falls towards the seam.
    outer = np.flatnonzero(beyond)
    early = (t_s < from_s)[outer, None]
    probes_s = np.where(early, from_s[outer, None] - _PROBES_S, to_s[outer, None] + _PROBES_S)
    r_km = [trajectories.teme(objects[:, None], probes_s)[0] for objects in pairs[outer].T]
    nearer_km, farther_km = norm(r_km[1] - r_km[0]).T
    keep[outer] = ~(nearer_km > farther_km) & (from_s <= to_s)[outer]

    near = np.flatnonzero(keep & (np.minimum(t_s - from_s, to_s - t_s) < 2.0 * OVERLAP_S))
    kept: dict[tuple[int, int], list[int]] = {}
    for event in near[np.lexsort((-(rows.kind[one] + rows.kind[other])[near], beyond[near]))]:
        earlier = kept.setdefault(tuple(pairs[event]), [])
        keep[event] = not any(
            abs(t_s[event] - t_s[twin]) < 2.0 * OVERLAP_S
            and {one[event], other[event]} != {one[twin], other[twin]}
            for twin in earlier
        )
        if keep[event]:
            earlier.append(event)
    return keep
