"""Stage 5: the probability of each claim, given all the claims of a night.

Sessions that follow on from each other form a track. Each track takes one object or none, and tracks that
cannot be one object pay for taking the same. Probabilities are sums over all such assignments, so two
sessions that could be swapped between two objects stay in doubt.
"""

from collections import defaultdict

import numpy as np

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.association.continuity import Sequels
from nearpass.astro.association.groups import Clusters, Groups
from nearpass.astro.association.likelihood import LEAST_LOG_RATIO

# A session joins a track if that explains it this much better than anything else does.
_LINK_LOG_RATIO = np.log(20.0)
# The chance of a conflict between two true claims: a burn between them, or none if that cannot be.
_LOG_BURN, _LOG_NEVER = np.log(1e-3), np.log(1e-30)
_NEW_SHARE, _NEW_SHARE_WEIGHT = 0.15, 10.0
_NEGLIGIBLE = 1e-5
_LARGEST_KNOT, _BEAM = 16, 400

_Conflicts = dict[int, dict[int, float]]


def assign(sessions: int, session: Ints, objects: Ints, log_ratio: Floats, sequels: Sequels) -> Floats:
    """For claims, one per session and object, on sessions numbered from 0. What a session lacks of 1 is new."""
    if not len(session):
        return np.zeros(0)
    track = _find_tracks(sessions, session, log_ratio, sequels)
    keys, option = np.unique(track[session] * (objects.max() + 1) + objects, return_inverse=True)
    owner = keys // (objects.max() + 1)
    # The sessions of a track share the catalogue's error, so they are one piece of evidence, not several.
    log_odds = LEAST_LOG_RATIO + np.bincount(option, log_ratio - LEAST_LOG_RATIO) / np.bincount(track)[owner]
    log_odds, probability = _learn_new_share(log_odds, owner, len(np.unique(track)))

    first, second = option[sequels.first[sequels.conflict]], option[sequels.second[sequels.conflict]]
    penalty = np.array([_LOG_BURN, _LOG_NEVER])[sequels.impossible[sequels.conflict].astype(int)]
    options = Groups.of_sorted(owner)
    knots, conflicts = _find_knots(options, probability, first, second, penalty)
    for knot in knots:
        rows = [np.arange(*options.offsets[member : member + 2]) for member in knot]
        probability[np.concatenate(rows)] = _enumerate(rows, log_odds, conflicts)
    return probability[option]


def _find_tracks(sessions: int, session: Ints, log_ratio: Floats, sequels: Sequels) -> Ints:
    """Join sessions, the surest link first, unless that would put two in conflict into one track."""
    best = np.zeros(sessions)
    np.maximum.at(best, session, log_ratio)
    first, second = session[sequels.first], session[sequels.second]
    gain = np.where(sequels.conflict, -np.inf, sequels.log_ratio - best[second])
    rivals: dict[int, set[int]] = defaultdict(set)
    for one, other in zip(first[sequels.conflict].tolist(), second[sequels.conflict].tolist(), strict=True):
        rivals[one].add(other)
        rivals[other].add(one)

    tracks = Clusters(sessions)
    links = np.argsort(-gain)[: np.count_nonzero(gain > _LINK_LOG_RATIO)]
    for one, other in zip(first[links].tolist(), second[links].tolist(), strict=True):
        label = tracks.label[other]
        if tracks.label[one] != label and not any(
            tracks.label[rival] == label for member in tracks.members(one) for rival in rivals[member]
        ):
            tracks.join(one, other)
    return np.array(tracks.label)


def _learn_new_share(log_ratio: Floats, owner: Ints, tracks: int) -> tuple[Floats, Floats]:
    """Odds against "new", and probabilities, once the night has shown how many of its objects are new.

    A survey of faint debris finds mostly new objects, and a night of tasked tracking none.
    """
    share = _NEW_SHARE
    for _ in range(20):
        odds = np.exp(log_ratio) * (1.0 - share) / share
        probability = odds / (1.0 + np.bincount(owner, odds)[owner])
        share = (tracks - probability.sum() + _NEW_SHARE * _NEW_SHARE_WEIGHT) / (tracks + _NEW_SHARE_WEIGHT)
    return np.log(odds), probability


def _find_knots(
    options: Groups, probability: Floats, first: Ints, second: Ints, penalty: Floats
) -> tuple[list[list[int]], _Conflicts]:
    """Sets of tracks that must be solved together. One that would be too large loses its weakest conflicts."""
    stake = np.minimum(probability[first], probability[second])
    order = np.argsort(penalty * stake)
    order = order[stake[order] > _NEGLIGIBLE]
    knots, owner = Clusters(len(options)), options.owner.tolist()
    conflicts: _Conflicts = defaultdict(dict)
    for one, other, cost in zip(
        *(column[order].tolist() for column in (first, second, penalty)), strict=True
    ):
        if len(knots.members(owner[one])) + len(knots.members(owner[other])) <= _LARGEST_KNOT:
            knots.join(owner[one], owner[other])
        if knots.label[owner[one]] == knots.label[owner[other]]:
            conflicts[one][other] = conflicts[other][one] = min(cost, conflicts[one].get(other, 0.0))
    return knots.several(), conflicts


def _enumerate(rows: list[Ints], log_odds: Floats, conflicts: _Conflicts) -> Floats:
    """The probability of each option of a knot's tracks, from its `_BEAM` likeliest assignments."""
    options = np.concatenate(rows).tolist()
    place = {option: index for index, option in enumerate(options)}
    new = len(options)
    penalty = np.zeros((new + 1, new + 1))
    for option in options:
        for rival, cost in conflicts[option].items():
            penalty[place[option], place[rival]] = cost
    own = np.append(log_odds[options], 0.0)

    chosen, log_weight = np.zeros((1, 0), np.int64), np.zeros(1)
    for track in rows:
        choices = np.append(np.arange(len(track)) + place[track[0]], new)
        total = (log_weight[:, None] + own[choices] + penalty[:, choices][chosen].sum(axis=1)).ravel()
        kept = np.argpartition(-total, min(_BEAM, len(total) - 1))[:_BEAM]
        earlier, choice = np.divmod(kept, len(choices))
        chosen, log_weight = np.column_stack([chosen[earlier], choices[choice]]), total[kept]
    weight = np.exp(log_weight - log_weight.max())
    return np.bincount(chosen.ravel(), np.repeat(weight / weight.sum(), len(rows)), new + 1)[:new].astype(
        float
    )
