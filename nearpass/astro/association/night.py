"""The five stages, for the sessions of one night against that night's element sets."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.assignment import assign
from nearpass.astro.association.background import log_background
from nearpass.astro.association.continuity import rival_claims, weigh_sequels
from nearpass.astro.association.groups import Groups, joined
from nearpass.astro.association.likelihood import LEAST_LOG_RATIO, Claims, weigh_residuals, weigh_states
from nearpass.astro.association.paths import Paths
from nearpass.astro.association.sieve import SLAB_S, Survivors, sieve, sort_into_shells
from nearpass.astro.parallel import chunks, thread_map
from nearpass.astro.progress import SILENT, Progress

_NIGHT_GAP_S, _LONGEST_NIGHT_S = 6.0 * 3600.0, 24.0 * 3600.0
_SESSIONS_A_TASK, _PAIRS_A_STEP, _POINTS_A_STEP = 1000, 4000, 20_000


class Candidates(NamedTuple):
    """A row for each session and object that passed stage 4, by session."""

    session: Ints
    element: Ints
    """The object's element set."""
    log_ratio: Floats
    behaviour: Ints
    mahalanobis: Floats
    rms: Floats
    lead_km: Floats


class Night(NamedTuple):
    candidates: Candidates
    probability: Floats
    claims: Claims
    """Each candidate's likeliest path."""
    survivors: Ints
    """For each session, the objects left after stages 1 to 4."""


def split_into_nights(t_s: Floats) -> list[Ints]:
    """Sessions in order of time, split at long gaps, and after a day for a network that never rests."""
    order = np.argsort(t_s, kind="stable")
    spells = np.split(order, np.flatnonzero(np.diff(t_s[order]) > _NIGHT_GAP_S) + 1)
    return [night for spell in spells for night in _split_every(spell, t_s, _LONGEST_NIGHT_S)]


def identify(
    paths: Paths, arcs: Arcs, night: Ints, progress: Progress = SILENT, sieved: bool = True
) -> Night:
    """`night` lists sessions in order of time. Unless `sieved`, every path is weighed against every one."""
    background = np.full(len(arcs), np.nan)
    background[night] = log_background(paths.trajectories.elements, arcs, night)
    shells = sort_into_shells(paths, 0.5 * (arcs.t_s[night[0]] + arcs.t_s[night[-1]]))

    def work(part: Ints) -> tuple[Candidates, Claims, Ints]:
        if sieved:
            left = sieve(paths, shells, arcs.noisiest(part), arcs.moves[part])
        else:
            place, path = np.divmod(np.arange(len(part) * len(paths)), len(paths))
            left = Survivors(place, path, np.full(len(part), len(paths.trajectories)))
        session = part[left.session]
        steps = chunks(len(session), _PAIRS_A_STEP)
        claims = joined([weigh_states(paths, arcs, background, session[s], left.path[s]) for s in steps])
        candidates, best = _check_residuals(paths, arcs, claims)
        stages = (
            (session, paths.index[left.path]),
            (claims.session, paths.index[claims.path]),
            candidates[:2],
        )
        counts = [_count_objects(part, *stage, len(paths)) for stage in stages]
        return candidates, best, np.column_stack([np.maximum(left.after_inclination, counts[0]), *counts])

    slabs = _split_every(night, arcs.t_s, SLAB_S)
    parts = [slab[part] for slab in slabs for part in chunks(len(slab), _SESSIONS_A_TASK)]
    found, best, survivors = zip(*thread_map(work, parts, "Weighing candidates", progress), strict=True)
    candidates, claims = joined(found), joined(best)

    first, second = rival_claims(candidates.element, arcs.t_s[candidates.session])
    sequels = joined(
        thread_map(
            lambda part: weigh_sequels(paths, arcs, background, claims, first[part], second[part]),
            chunks(len(first), _PAIRS_A_STEP),
        )
    )
    place = _places(night, candidates.session)
    probability = assign(len(night), place, candidates.element, candidates.log_ratio, sequels)
    return Night(candidates, probability, claims, np.concatenate(survivors))


def _check_residuals(paths: Paths, arcs: Arcs, claims: Claims) -> tuple[Candidates, Claims]:
    """Stage 4, then the sum over each object's paths and the session's noise."""
    points = np.cumsum(arcs.sessions.sizes[claims.session])
    steps = np.split(np.arange(len(points)), np.flatnonzero(np.diff(points // _POINTS_A_STEP)) + 1)
    fits = joined([weigh_residuals(paths, arcs, claims.take(step)) for step in steps])
    key = claims.session * len(paths) + paths.index[claims.path]
    kept = np.flatnonzero(fits.log_ratio > LEAST_LOG_RATIO)
    kept = kept[np.lexsort((-fits.log_ratio[kept], key[kept]))]
    objects = Groups.of_sorted(key[kept])
    best = claims.take(rows := kept[objects.starts])
    log_ratio = np.logaddexp.reduceat(fits.log_ratio[kept], objects.starts)
    statistics = best.behaviour, best.mahalanobis, fits.rms[rows], fits.lead_km[rows]
    return Candidates(best.session, paths.index[best.path], log_ratio, *statistics), best


def _count_objects(part: Ints, session: Ints, index: Ints, most: int) -> Ints:
    keys = np.sort(session * most + index)
    return np.bincount(_places(part, keys[Groups.of_sorted(keys).starts] // most), minlength=len(part))


def _places(listed: Ints, members: Ints) -> Ints:
    order = np.argsort(listed)
    return order[np.searchsorted(listed[order], members)]


def _split_every(sessions: Ints, t_s: Floats, span_s: float) -> list[Ints]:
    return np.split(sessions, np.flatnonzero(np.diff((t_s[sessions] - t_s[sessions[0]]) // span_s)) + 1)
