"""Which track each report of one frame belongs to. `matching` weighs a single pair."""

from collections.abc import Container

from ffast_stream.track import matching
from ffast_stream.track.history import NOWHERE, hull
from ffast_stream.track.reports import STEADY, Moment, Report
from ffast_stream.track.track import Track

Assignment = dict[Track, list[Report]]


def best_owners(
    now: Moment, reports: list[Report], nearby: list[list[Track]], on_trial: Container[int]
) -> list[Track | None]:
    """At most one report for each track, the best pairs first, and tracks on trial last."""
    pairs = [
        (track.key in on_trial, cost, i, track.key, track)
        for i, report in enumerate(reports)
        for track in nearby[i]
        if (cost := matching.cost(track, report, now)) < matching.NO_MATCH
    ]
    owners: list[Track | None] = [None] * len(reports)
    taken = set()
    for _, _, i, key, track in sorted(pairs):
        if owners[i] is None and key not in taken:
            owners[i] = track
            taken.add(key)
    return owners


def adopt(now: Moment, report: Report, nearby: list[Track], assigned: Assignment) -> Track | None:
    """The track of which a report is a further piece: a split band, or a sweep that wraps."""
    for track in nearby:
        own = assigned.get(track, [])
        if (own and own[0].form == STEADY) or not (own or track.is_live(now)):
            continue
        if track.moves:
            fits = len(own) == 1 and matching.wraps(track, own[0], report, now.frame)
        else:
            fits = not track.is_brief and matching.is_fragment(track, report)
        if fits:
            assigned[track] = [*own, report]
            return track
    return None


def hidden_by(
    now: Moment,
    report: Report,
    owner: Track | None,
    nearby: list[Track],
    assigned: Assignment,
) -> list[Track]:
    """The live tracks that have no report of their own, and that this one would cover."""
    passing = owner is None or owner.moves or owner.is_brief
    return [
        track
        for track in nearby
        if track not in assigned
        and track is not owner
        and track.is_live(now)
        and matching.hides(report, track, now.frame, passing)
    ]


def sharers(
    now: Moment, report: Report, owner: Track | None, hidden: list[Track], assigned: Assignment
) -> list[Track]:
    """The two or more known bands that have run together into one report, if they have."""
    group = [track for track in hidden if track.width and not track.is_brief]
    if not group or (owner is not None and (len(assigned.get(owner, ())) != 1 or owner.is_brief)):
        return []
    if owner is not None:
        place = owner.expected(now.frame)
        adds = [
            t for t in group if t.moves or not matching.lies_within(t.expected(now.frame), place)
        ]
        group = [owner, *adds]
    together = NOWHERE
    for track in group:
        together = hull(together, track.expected(now.frame))
    fills = matching.overlap(together, (report.low, report.high)) >= matching.RETURN_OVERLAP
    return group if len(group) > 1 and fills else []
