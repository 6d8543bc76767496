"""Stage 5: the marginal probability of each candidate, over the joint assignments of a night.

This is joint probabilistic data association. Consistent tracklets are first joined into tracks. Each track
takes one catalogued object or is new. An assignment has the weight

    w = prod(L (1 - q) / q) * prod(c)

The first product is over the tracks that take an object: L is the geometric mean of the likelihood ratios of
the track's tracklets, and q the fraction of tracks that are new, estimated by expectation-maximisation. The
second is over pairs of tracks that take the same object though `consistency` finds them in conflict: c is 1e-3
if a manoeuvre could explain the conflict, and otherwise 1e-30.

A candidate's probability is the normalised sum of w over the assignments that contain it, so two tracklets that
could be swapped between two objects stay ambiguous. The sum is by beam search, within each cluster of
conflicting tracks. An option is a pair of track and object.
"""

from collections import defaultdict

import numpy as np

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.association.consistency import Consistency
from nearpass.astro.association.groups import DisjointSets, Groups
from nearpass.astro.association.likelihood import MIN_LOG_RATIO

# A tracklet joins a track if that explains it 20 times better than its best candidate alone, or a new object.
_LINK_LOG_RATIO = np.log(20.0)
# Log probability that two correct candidates conflict: with a manoeuvre as the cause, and with no cause.
_LOG_BURN, _LOG_IMPOSSIBLE = np.log(1e-3), np.log(1e-30)
_PRIOR_NEW_FRACTION, _PRIOR_TRACKS = 0.15, 10.0
_MIN_CONFLICT_PROBABILITY = 1e-5
_MAX_CLUSTER_SIZE, _BEAM_WIDTH = 16, 400

_Conflicts = dict[int, dict[int, float]]


def assign(
    sessions: int, session: Ints, objects: Ints, log_ratio: Floats, consistency: Consistency
) -> Floats:
    """The probability of each candidate, a pair of `session` (from 0 to `sessions` - 1) and object.

    A session's remaining probability, 1 - sum(p), is that of an uncatalogued object.
    """
    if not len(session):
        return np.zeros(0)
    track = _find_tracks(sessions, session, log_ratio, consistency)
    keys, option = np.unique(track[session] * (objects.max() + 1) + objects, return_inverse=True)
    owner = keys // (objects.max() + 1)
    # The sessions of a track share the catalogue's error, so they are one piece of evidence, not several.
    log_odds = MIN_LOG_RATIO + np.bincount(option, log_ratio - MIN_LOG_RATIO) / np.bincount(track)[owner]
    log_odds, probability = _estimate_new_fraction(log_odds, owner, len(np.unique(track)))

    first, second = (
        option[consistency.first[consistency.conflict]],
        option[consistency.second[consistency.conflict]],
    )
    penalty = np.array([_LOG_BURN, _LOG_IMPOSSIBLE])[consistency.impossible[consistency.conflict].astype(int)]
    options = Groups.of_sorted(owner)
    clusters, conflicts = _find_clusters(options, probability, first, second, penalty)
    for cluster in clusters:
        rows = [np.arange(*options.offsets[member : member + 2]) for member in cluster]
        probability[np.concatenate(rows)] = _marginals(rows, log_odds, conflicts)
    return probability[option]


def _find_tracks(sessions: int, session: Ints, log_ratio: Floats, consistency: Consistency) -> Ints:
    """Each session's track. Links are taken strongest first, unless one would join conflicting sessions."""
    best = np.zeros(sessions)
    np.maximum.at(best, session, log_ratio)
    first, second = session[consistency.first], session[consistency.second]
    gain = np.where(consistency.conflict, -np.inf, consistency.log_ratio - best[second])
    conflicting: dict[int, set[int]] = defaultdict(set)
    for one, other in zip(
        first[consistency.conflict].tolist(), second[consistency.conflict].tolist(), strict=True
    ):
        conflicting[one].add(other)
        conflicting[other].add(one)

    tracks = DisjointSets(sessions)
    links = np.argsort(-gain)[: np.count_nonzero(gain > _LINK_LOG_RATIO)]
    for one, other in zip(first[links].tolist(), second[links].tolist(), strict=True):
        label = tracks.label[other]
        if tracks.label[one] != label and not any(
            tracks.label[opponent] == label
            for member in tracks.members(one)
            for opponent in conflicting[member]
        ):
            tracks.join(one, other)
    return np.array(tracks.label)


def _estimate_new_fraction(log_ratio: Floats, owner: Ints, tracks: int) -> tuple[Floats, Floats]:
    """Log odds against a new object, and probabilities without conflicts, at the estimated fraction q.

    The fraction varies: a survey of faint debris finds mostly new objects, and a night of tasked tracking none.
    """
    new_fraction = _PRIOR_NEW_FRACTION
    for _ in range(20):
        odds = np.exp(log_ratio) * (1.0 - new_fraction) / new_fraction
        probability = odds / (1.0 + np.bincount(owner, odds)[owner])
        new_fraction = (tracks - probability.sum() + _PRIOR_NEW_FRACTION * _PRIOR_TRACKS) / (
            tracks + _PRIOR_TRACKS
        )
    return np.log(odds), probability


def _find_clusters(
    options: Groups, probability: Floats, first: Ints, second: Ints, penalty: Floats
) -> tuple[list[list[int]], _Conflicts]:
    """Sets of tracks connected by conflicts. The weakest conflicts are dropped to bound their size."""
    min_probability = np.minimum(probability[first], probability[second])
    order = np.argsort(penalty * min_probability)
    order = order[min_probability[order] > _MIN_CONFLICT_PROBABILITY]
    clusters, owner = DisjointSets(len(options)), options.owner.tolist()
    conflicts: _Conflicts = defaultdict(dict)
    for one, other, cost in zip(
        *(column[order].tolist() for column in (first, second, penalty)), strict=True
    ):
        if len(clusters.members(owner[one])) + len(clusters.members(owner[other])) <= _MAX_CLUSTER_SIZE:
            clusters.join(owner[one], owner[other])
        if clusters.label[owner[one]] == clusters.label[owner[other]]:
            conflicts[one][other] = conflicts[other][one] = min(cost, conflicts[one].get(other, 0.0))
    return clusters.non_singletons(), conflicts


def _marginals(rows: list[Ints], log_odds: Floats, conflicts: _Conflicts) -> Floats:
    """The probability of each option of a cluster's tracks, from its `_BEAM_WIDTH` likeliest assignments."""
    options = np.concatenate(rows).tolist()
    position = {option: index for index, option in enumerate(options)}
    new = len(options)
    penalty = np.zeros((new + 1, new + 1))
    for option in options:
        for opponent, cost in conflicts[option].items():
            penalty[position[option], position[opponent]] = cost
    own = np.append(log_odds[options], 0.0)

    chosen, log_weight = np.zeros((1, 0), np.int64), np.zeros(1)
    for track in rows:
        choices = np.append(np.arange(len(track)) + position[track[0]], new)
        total = (log_weight[:, None] + own[choices] + penalty[:, choices][chosen].sum(axis=1)).ravel()
        kept = np.argpartition(-total, min(_BEAM_WIDTH, len(total) - 1))[:_BEAM_WIDTH]
        earlier, choice = np.divmod(kept, len(choices))
        chosen, log_weight = np.column_stack([chosen[earlier], choices[choice]]), total[kept]
    weight = np.exp(log_weight - log_weight.max())
    return np.bincount(chosen.ravel(), np.repeat(weight / weight.sum(), len(rows)), new + 1)[:new].astype(
        float
    )
