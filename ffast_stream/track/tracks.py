"""All the tracks that have not ended, and how each frame moves them on."""

import copy
from collections import OrderedDict
from collections.abc import Iterator

from ffast_stream.track import matching, offshoots
from ffast_stream.track.assignment import Assignment, adopt, best_owners, hidden_by, sharers
from ffast_stream.track.history import EDGE_FRAMES
from ffast_stream.track.places import Places
from ffast_stream.track.reports import BAND, Moment, Report
from ffast_stream.track.runs import Run
from ffast_stream.track.track import WANDER, Track

MAX_IDLE = 2**15
"""Tracks that no run is carrying. Past this, those that have been gone the longest end early."""

CONFIRM_WITHIN = 8
CONFIRM_FRAMES = 3
"""Unexplained frames make an emitter if two are this close, or else if there are this many."""

YOUTH = 8
"""Frames for which a new track is compared with the earlier ones."""

MASKING_POWER = 100.0
"""A band this many times stronger can hide a tone for a frame from afar, by sharing its aliases."""


class Tracks:
    """Each frame is taken in the same steps: `expire`, `end_runs`, `take`."""

    def __init__(self, hold: int, keep_bursts: bool) -> None:
        self._hold, self._keep_bursts = hold, keep_bursts
        self._tracks: dict[int, Track] = {}
        self._places = Places()
        self._carried: dict[int, int] = {}
        """By the serial number of a run: the key of its track."""
        self._idle: OrderedDict[int, None] = OrderedDict()
        """The keys of the other tracks, by their last frame."""
        self._sweeps: dict[int, None] = {}
        self._brief: list[int] = []
        """The keys of the brief tracks that were on in the latest frame."""
        self._on_trial: dict[int, None] = {}
        """The keys of the new tracks that may yet prove to be offshoots."""
        self._unconfirmed: list[int] = []
        """The keys of the untrusted tracks whose runs started in the latest frame."""
        self._stopped: list[Track] = []
        """The tracks whose runs ended with the frame before."""
        self._keys = self._ids = 0

    def __len__(self) -> int:
        return len(self._tracks)

    def __iter__(self) -> Iterator[Track]:
        return iter(self._tracks.values())

    @property
    def unsettled(self) -> bool:
        """Whether the next frame must be taken, even if nothing starts or stops in it."""
        return bool(self._brief or self._on_trial or self._unconfirmed)

    def copy(self) -> "Tracks":
        twin = copy.copy(self)
        twin._tracks = {key: track.copy() for key, track in self._tracks.items()}
        twin._places, twin._carried = self._places.copy(), self._carried.copy()
        twin._idle, twin._sweeps = self._idle.copy(), self._sweeps.copy()
        twin._on_trial = self._on_trial.copy()
        return twin

    def end_runs(self, runs: list[Run], last: Moment) -> None:
        """Runs whose last frame was `last`."""
        self._stopped = [self._tracks[self._carried.pop(run.serial)] for run in runs]
        for track, run in zip(self._stopped, runs, strict=True):
            track.end_run(run, last)
            self._file(track)
            if track.moves:
                self._rejoin(track)

    def expire(self, clock: int) -> list[Track]:
        """Remove, and return, the tracks that have been gone for the hold time at `clock`."""
        ended = []
        while self._idle:
            track = self._tracks[next(iter(self._idle))]
            if clock - track.history.last.clock <= self._hold and len(self._idle) <= MAX_IDLE:
                break
            self._remove(track)
            ended.append(track)
        return ended

    def take(self, now: Moment, starts: list[tuple[int, Report]], others: list[Report]) -> None:
        """One frame: the first reports of its new runs, by serial number, and its other reports."""
        self._confirm_runs()
        reports = [report for _, report in starts] + others
        nearby = [self._near(report) for report in reports]
        owners = best_owners(now, reports, nearby, self._on_trial)
        assigned: Assignment = {}
        for report, owner in zip(reports, owners, strict=True):
            if owner is not None:
                assigned[owner] = [report]
        loose = range(len(starts), len(reports))
        for i in loose:
            if owners[i] is None:
                owners[i] = adopt(now, reports[i], nearby[i], assigned)
        sharing: list[Track] = []
        covered: set[Track] = set()
        for i in loose:
            hidden = hidden_by(now, reports[i], owners[i], nearby[i], assigned)
            covered.update(hidden)
            if group := sharers(now, reports[i], owners[i], hidden, assigned):
                sharing += group
                owners[i] = group[0]
                assigned.pop(group[0], None)
        loudest = max((report.power for report in others if report.form == BAND), default=0.0)
        covered.update(t for t in self._stopped if MASKING_POWER * t.power < loudest)
        self._stopped = []
        for track in covered:
            track.excused += now.explained
        born = []
        for i, report in enumerate(reports):
            if owners[i] is None:
                owners[i] = track = self._bear(report, now)
                assigned[track] = [report]
                born.append(track)

        self.settle(assigned, now)
        for track, own in assigned.items():
            if own[0].form == BAND and track.key in self._tracks:
                self._take_preamble(track, own[0], assigned, now)
        for track in born:
            if not track.recent.on_grid and any(
                offshoots.could_belong(track, host) for host in self._neighbours(track)
            ):
                self._on_trial[track.key] = None
        for track in dict.fromkeys(sharing):
            if track.key in self._tracks:
                track.note_on(now)
                track.history.frames += 1
                self._file(track)
        for (serial, _), owner in zip(starts, owners, strict=False):
            assert owner is not None
            self._carried[serial] = owner.key
        for track, own in assigned.items():
            self._advance(track, own, now)
        for track in assigned:
            if track.key in self._tracks:
                self._review(track, now)

    def settle(self, assigned: Assignment, now: Moment) -> None:
        """Give each offshoot or brief track that has just stopped to the one it was part of."""
        for key in list(self._on_trial):
            self._try(self._tracks[key], assigned, now)
        unsettled, self._brief = self._brief, []
        for key in unsettled:
            brief = self._tracks.get(key)
            if brief is None or brief in assigned:
                continue
            if (host := self._host(brief, assigned)) is None:
                self._list(brief)
            else:
                self._merge(host, brief, takes_over=False)

    def _take_preamble(self, host: Track, band: Report, assigned: Assignment, now: Moment) -> None:
        """Start a band's burst with the lines that stood in its place just before, if any did."""
        history = host.history
        if history.bursts and history.last.clock == now.clock - 1:
            return
        nearby = [track for track in self._near(band) if track not in assigned]
        if not (lines := offshoots.preamble(band, nearby, now)):
            return
        first, last = min(line.history.burst_start for line in lines), lines[0].history.last
        seen = max(first.clock - 1, history.last.clock) if history.bursts else first.clock - 1
        history.note_on(first, last, bool(history.bursts) and not host.is_live(first))
        history.frames += last.clock - seen
        host.excused = 0
        for line in lines:
            self._remove(line)

    def _confirm_runs(self) -> None:
        """A run that goes on into a second frame is no stray report."""
        unconfirmed, self._unconfirmed = self._unconfirmed, []
        for key in unconfirmed:
            if (track := self._tracks.get(key)) is not None and track.running:
                track.trusted = True
                self._list(track)

    def _try(self, guest: Track, assigned: Assignment, now: Moment) -> None:
        """End a track's trial if it has stopped, or has lasted."""
        history = guest.history
        if guest.running or guest in assigned:
            if now.clock - history.first.clock < offshoots.MAX_FRAMES or any(
                offshoots.is_sidelobe(guest, host) for host in self._neighbours(guest)
            ):
                return
        elif hosts := [
            host
            for host in self._neighbours(guest)
            if host.history.bursts
            and offshoots.belongs(guest, host, assigned[host][0] if host in assigned else None)
        ]:
            host = max(hosts, key=lambda host: host.power)
            unseen = min(history.last.clock - host.history.last.clock, history.frames)
            self._remove(guest)
            if offshoots.in_core(guest, host) and not host.running and unseen > 0:
                host.history.note_on(history.first, history.last, new_burst=False)
                host.history.frames += unseen
                host.excused = 0
                self._file(host)
            return
        del self._on_trial[guest.key]
        if guest.key not in self._brief:
            self._list(guest)

    def _neighbours(self, track: Track) -> list[Track]:
        reach = offshoots.SKIRT_REACH
        keys = self._places.near(track.low - reach, track.high + reach)
        return [self._tracks[key] for key in keys if key != track.key]

    def _near(self, report: Report) -> list[Track]:
        slack = 0.0 if report.on_grid and report.centre.is_integer() else WANDER
        keys = self._places.near(report.low - slack, report.high + slack)
        return [track for key in keys if not (track := self._tracks[key]).running]

    def _bear(self, report: Report, now: Moment) -> Track:
        track = self._tracks[self._keys] = Track(self._keys, report, now, self._keep_bursts)
        self._keys += 1
        self._places.put(track.key, *track.reach())
        return track

    def _advance(self, track: Track, reports: list[Report], now: Moment) -> None:
        history = track.history
        soon = bool(history.bursts) and now.clock - history.last.clock <= CONFIRM_WITHIN
        track.trusted |= now.explained or soon or history.frames + 1 >= CONFIRM_FRAMES
        lead = whole = reports[0]
        if len(reports) > 1:
            low, high = min(r.low for r in reports), max(r.high for r in reports)
            power = sum(report.power for report in reports)
            lead = whole = Report(BAND, (low + high) / 2, low, high, power, lead.snr)
            if track.moves:
                lead = min(reports, key=lambda report: report.centre * (track.velocity or 0.0))
                whole = whole._replace(form=lead.form, centre=lead.centre)
        track.follow(lead, whole, now)
        self._file(track)

    def _review(self, track: Track, now: Moment) -> None:
        """Decide what a track that is on in this frame is, as far as that can be told yet."""
        if not track.running:
            if track.is_brief and now.clock - track.history.burst_start.clock < EDGE_FRAMES:
                self._brief.append(track.key)
                if track.id is None and self._host(track, {}) is not None:
                    return
            elif track.history.frames <= YOUTH and self._rejoin(track):
                return
        elif not track.trusted:
            self._unconfirmed.append(track.key)
        self._list(track)

    def _host(self, brief: Track, assigned: Assignment) -> Track | None:
        best, least = None, 1.0
        for key in self._places.near(brief.low - WANDER, brief.high + WANDER):
            host = self._tracks[key]
            if host is not brief:
                report = assigned[host][0] if host in assigned else None
                if (cost := matching.edge_cost(brief, host, report)) < least:
                    best, least = host, cost
        return best

    def _rejoin(self, young: Track) -> bool:
        """Merge a track into an earlier one of which it is the return, if there is one."""
        keys = self._sweeps if young.moves else self._places.near(young.low, young.high)
        for key in keys:
            if key != young.key and matching.is_return(young, elder := self._tracks[key]):
                self._merge(elder, young, takes_over=True)
                self._list(elder)
                return True
        return False

    def _merge(self, host: Track, guest: Track, takes_over: bool) -> None:
        host.absorb(guest, takes_over)
        self._remove(guest)
        if not host.running:
            self._file(host)

    def _list(self, track: Track) -> None:
        if track.trusted and track.id is None and track.key not in self._on_trial:
            track.id, self._ids = self._ids, self._ids + 1

    def _file(self, track: Track) -> None:
        """Bring the indexes up to date for a track that has just been seen."""
        self._idle.pop(track.key, None)
        if not track.running:
            self._idle[track.key] = None
            self._places.put(track.key, *track.reach())
            if track.moves:
                self._sweeps[track.key] = None

    def _remove(self, track: Track) -> None:
        del self._tracks[track.key]
        self._places.remove(track.key)
        self._idle.pop(track.key, None)
        self._sweeps.pop(track.key, None)
        self._on_trial.pop(track.key, None)
