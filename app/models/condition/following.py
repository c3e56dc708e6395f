"""Judge each new row against normal. All that is kept of earlier rows is of a fixed size."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from app.models.condition.normal import CHANCE, Normal, regimes_of
from app.models.condition.operation import NARROW, Inputs
from app.models.condition.rows import DAY, Rows, carried, run_lengths, trimmed_means, weighted_means
from app.models.forecast import Array, Flags

CALM = 0.7
"""An episode begins at a score of 1, and ends once the score has stayed below this."""
SEVERE = 2.0
"""An episode that stayed below this score, and ended by itself, may join a growing baseline."""
BELIED_ROWS = 6
"""A machine may coast for a few readings after its load has gone."""
AMBIENT_SHARE = 0.5
"""With the surroundings measured, a temperature may drift by this share of their change and no more."""


@dataclass(frozen=True)
class Departure:
    """How far a sensor was from normal, in its own unit and as a score."""

    column: int
    amount: float
    score: float


@dataclass
class Episode:
    """A stretch of abnormal behaviour."""

    since: float
    departures: list[Departure] = field(default_factory=list)
    """At its latest row that was out of bounds, the furthest first."""
    peak: float = 1.0
    calm_since: float | None = None
    calm_rows: int = 0


class Follower:
    """A machine's state against one baseline. The result does not depend on how the rows are cut up."""

    def __init__(self, normal: Normal, baseline: Rows) -> None:
        columns, sensors = baseline.values.shape[1], len(normal.sensors)
        self.normal = normal
        self.inputs = Inputs(np.full(columns, np.nan))
        self.last_value, self.repeats = np.full(columns, np.nan), np.zeros(columns, dtype=np.intp)
        self.repeated_since = np.full(columns, np.nan)
        self.sound_at = np.full(columns, np.nan)
        """When each column last had a reading that could be true."""
        self.faulty = np.zeros(columns, dtype=bool)
        """Its latest reading cannot be."""
        self.windows = [np.empty((0, 2)) for _ in normal.sensors]
        self.smoothed, self.slack = np.zeros(sensors), np.zeros(sensors)
        self.lasting = np.zeros(sensors)
        self.drift, self.weather = np.zeros(sensors), 0.0
        self.day, self.day_total, self.day_rows = np.nan, np.zeros(sensors + 1), 0
        self.episode: Episode | None = None
        self.ended: list[tuple[float, float]] = []
        """The start and end of the latest severe episodes."""
        self.score, self.judged_at, self.ran_at = 0.0, float(baseline.times[-1]), float(baseline.times[-1])
        self.normal_since = self.judged_at
        self.unfamiliar: int | None = None
        """The drive that put the latest running row too far from the baseline to judge."""
        self.stands, self.belied = False, 0
        """For how many rows it has been said to stand while its sensors show it running."""
        self._smooth(baseline)
        self.score = float(np.abs(self.smoothed / self._allowances(self.slack)).max())

    @property
    def is_well(self) -> bool:
        """Nothing is amiss with the machine or its sensors, so the present may be learned as normal."""
        return not (self.episode or self.faulty.any() or self.belied >= BELIED_ROWS)

    def follow(self, rows: Rows) -> tuple[Array, Array, Flags]:
        """For each row that holds a watched reading: its time, its score or NaN, and if it is abnormal."""
        if not len(rows):
            return np.empty(0), np.empty(0), np.empty(0, dtype=bool)
        was_abnormal = self.episode is not None
        times, smoothed, slack, whole, weather = self._smooth(rows)
        scores, abnormal = np.empty(len(times)), np.zeros(len(times), dtype=bool)
        days, starts = np.unique(times // DAY, return_index=True)
        for day, start, stop in zip(days, starts, np.append(starts, len(times))[1:], strict=True):
            if day != self.day:
                self._next_day(day)
            part = slice(start, stop)
            off = smoothed[part] - self.drift
            shares = off / self._allowances(slack[part])
            # Clipped, so that a great departure is not remembered for long after it has gone.
            lasting = weighted_means(np.clip(shares, -1, 1), self.normal.memory, self.lasting)
            self.lasting = lasting[-1].copy()
            lasting /= [sensor.sustained for sensor in self.normal.sensors]
            each = np.maximum(np.abs(shares), np.abs(lasting))
            scores[part] = np.maximum(each.max(axis=1), self._together(shares) * whole[part])
            if self.episode or scores[part].max() >= 1:
                abnormal[part] = self._episodes(times[part], scores[part], off, each)
            calm = ~abnormal[part]
            self.day_total += np.column_stack([off, weather[part]])[calm].sum(axis=0)
            self.day_rows += int(calm.sum())
            self.score = float(scores[stop - 1])
        watched = rows.values[:, [sensor.column for sensor in self.normal.sensors]]
        shown = rows.times[~np.isnan(watched).all(axis=1)]
        latest = np.searchsorted(times, shown, side="right")
        scored = np.where(
            np.append(np.nan, times)[latest] == shown, np.append(np.nan, scores)[latest], np.nan
        )
        return shown, scored, np.append(was_abnormal, abnormal)[latest]

    def _smooth(self, rows: Rows) -> tuple[Array, Array, Array, Flags, Array]:
        """For the rows that can be judged: times, smoothed residuals, slack, freshness and the weather."""
        normal, operation = self.normal, self.normal.operation
        raw, rows = rows.values, replace(rows, values=normal.habits.uncoded(rows.values))
        sound = self._sound(rows.times, raw, operation.running(rows, self.inputs.last))
        read_at = carried(np.where(np.isnan(sound), np.nan, rows.times[:, None]), self.sound_at)
        fresh, self.sound_at = rows.times[:, None] - read_at <= normal.habits.patience, read_at[-1]
        running, held, inputs = operation.advance(rows, self.inputs)
        self._note_standstill(running, held)
        novelty = normal.seen.novelty(inputs)
        beyond = novelty[:, 0] > np.maximum(normal.seen.range, NARROW)
        # Where a sensor only stands in for the load, going too far is a departure.
        beyond &= [False, *(operation.columns[place].role == "drive" for place in operation.drives)]
        if running.any():
            last = np.flatnonzero(running)[-1]
            self.ran_at = float(rows.times[last])
            self.unfamiliar = int(operation.drives[beyond[last, 1:].argmax()]) if beyond[last].any() else None
        judged = running & ~beyond.any(axis=1) & fresh[:, operation.context].all(axis=1)
        # Without the signals that tell a standstill, a machine that cools down would seem abnormal.
        judged &= 2 * fresh[:, operation.vital].sum(axis=1) >= len(operation.vital)
        places = [sensor.column for sensor in normal.sensors]
        judged &= ~np.isnan(sound[:, places]).all(axis=1) & ~np.isnan(inputs).any(axis=(1, 2))
        smoothed, slack = np.full((2, int(judged.sum()), len(places)), np.nan)
        if judged.any():
            design, labels = normal.seen.design(inputs[judged]), regimes_of(normal.regimes, held[judged])
            distance = novelty[judged].max(axis=1)
            for place, sensor in enumerate(normal.sensors):
                expected = design @ sensor.slopes + sensor.levels[labels]
                residuals = sound[judged, sensor.column] - expected
                noisier = np.maximum(sensor.slack[labels], (expected / sensor.size - 1) * sensor.allowance)
                pairs = np.column_stack([residuals, noisier + distance @ sensor.reach])
                read = np.flatnonzero(~np.isnan(residuals))
                recent = np.vstack([self.windows[place], pairs[read]])
                self.windows[place] = recent[1 - sensor.window :].copy()
                if (full := len(recent) - sensor.window + 1) > 0:
                    smoothed[read[-full:], place] = trimmed_means(recent[:, 0], sensor.window)
                    slack[read[-full:], place] = np.convolve(recent[:, 1], np.ones(sensor.window), "valid")
                    slack[:, place] /= sensor.window
            # A sensor that dies keeps its last departure, so that its death cannot end an episode.
            smoothed, slack = carried(smoothed, self.smoothed), carried(slack, self.slack)
            self.smoothed, self.slack = smoothed[-1].copy(), slack[-1].copy()
            self.judged_at = float(rows.times[judged][-1])
        weather = (inputs - normal.seen.centre)[judged, 0, len(normal.seen.level) :].sum(axis=1)
        return rows.times[judged], smoothed, slack, np.asarray(fresh[judged][:, places].all(axis=1)), weather

    def _note_standstill(self, running: Flags, held: Array) -> None:
        awake = self.normal.habits.awake
        telling = np.setdiff1d(np.flatnonzero(~np.isnan(awake)), self.normal.operation.drives)
        belied = ~running & (2 * (held[:, telling] > awake[telling]).sum(axis=1) >= max(len(telling), 1))
        self.stands = not running[-1]
        self.belied = int(run_lengths(belied.astype(float), 1.0, self.belied)[-1] * belied[-1])

    def _sound(self, times: Array, raw: Array, running: Flags) -> Array:
        """The readings less error codes and, while it runs, frozen values and a dead sensor's zero."""
        habits = self.normal.habits
        sound = habits.uncoded(raw)
        for place, values in enumerate(raw.T):
            if not len(read := np.flatnonzero(running & ~np.isnan(values))):
                continue
            repeats = run_lengths(values[read], self.last_value[place], self.repeats[place])
            dead = (values[read] == 0) & habits.never_zero[place]
            sound[read[dead | (repeats >= habits.stuck_after[place])], place] = np.nan
            self.last_value[place], self.repeats[place] = values[read[-1]], repeats[-1]
            if repeats[-1] <= len(read):
                self.repeated_since[place] = times[read[-repeats[-1]]]
            self.faulty[place] = np.isnan(sound[read[-1], place])
            sound[read[(repeats > 1) & habits.restless[place]], place] = np.nan
        return sound

    def _allowances(self, slack: Array) -> Array:
        return np.asarray(slack + [sensor.allowance for sensor in self.normal.sensors])

    def _together(self, shares: Array) -> Array:
        standard = shares * [sensor.allowance / sensor.spread for sensor in self.normal.sensors]
        distances = np.sum(standard @ self.normal.precision * standard, axis=1)
        # The limit of the chi-squared distance, widened as the single bounds are for a short baseline.
        count = len(self.normal.sensors)
        widest = max(sensor.allowance / sensor.spread for sensor in self.normal.sensors)
        limit = special.chdtri(count, CHANCE / count) * (widest / special.ndtri(CHANCE / 2 / count)) ** 2
        return np.asarray(np.sqrt(distances / limit))

    def _episodes(self, times: Array, scores: Array, off: Array, each: Array) -> Flags:
        """The calm that ends an episode grows with the baseline, up to a day of running."""
        hold, abnormal, latest = max(min(self.normal.span / 28, DAY) / self.normal.interval, 2), [], None
        for place, (time, score) in enumerate(zip(times.tolist(), scores.tolist(), strict=True)):
            if score >= 1:
                self.episode, latest = self.episode or Episode(time), place
            if episode := self.episode:
                episode.calm_since = None if score >= CALM else episode.calm_since or time
                episode.peak = max(episode.peak, score)
                episode.calm_rows = episode.calm_rows + 1 if episode.calm_since else 0
                if episode.calm_rows > hold:
                    self.episode, self.normal_since = None, time
                    if episode.peak >= SEVERE:
                        self.ended = [*self.ended[-99:], (episode.since, time)]
            abnormal.append(self.episode is not None)
        if self.episode and latest is not None:
            self.episode.departures = self._departures(off[latest], each[latest])
        return np.array(abnormal)

    def _departures(self, off: Array, scores: Array) -> list[Departure]:
        """Those out of bounds; where only the sensors together are, those that add most to it."""
        least = 1.0 if scores.max() >= 1 else CALM * scores.max()
        return [
            Departure(self.normal.sensors[place].column, float(off[place]), float(scores[place]))
            for place in np.argsort(-scores, kind="stable")
            if scores[place] >= least
        ]

    def _next_day(self, day: float) -> None:
        """Follow the season: move each level towards the last day's mean, no faster than a season moves."""
        if self.day_rows:
            normal, mean = self.normal, self.day_total / self.day_rows
            self.weather = max(self.weather, abs(mean[-1]))
            rates = np.array([sensor.drift_rate for sensor in normal.sensors]) * min(day - self.day, 14)
            limits = np.array([sensor.drift_limit for sensor in normal.sensors])
            if len(normal.operation.ambient):
                warm = [normal.operation.columns[sensor.column].kelvin > 0 for sensor in normal.sensors]
                limits = np.where(warm, np.minimum(limits, AMBIENT_SHARE * self.weather), limits)
            self.drift = np.clip(self.drift + np.clip(mean[:-1], -rates, rates), -limits, limits)
        self.day, self.day_total, self.day_rows = day, np.zeros_like(self.day_total), 0
