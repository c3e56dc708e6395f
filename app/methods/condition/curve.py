"""The score over time, each point as it would have been judged then."""

import numpy as np

from app.history.plant import Plant
from app.history.stretches import TICK
from app.methods.condition.watch import Watch
from app.models.condition.course import Judged
from app.models.forecast import Array, Flags
from app.schemas.answers.condition import ConditionAnswer, ConditionEpisode, ConditionPoint, ConditionQuestion
from app.schemas.problems import Conflict
from app.schemas.times import from_seconds


def answer(plant: Plant, id: str, question: ConditionQuestion) -> ConditionAnswer:
    """The curve and the episodes of a period."""
    if (section := plant.definition(id).condition) is None:
        detail = f"'{id}' is not watched. Give it, or its type, a `condition` section: {{}} will do."
        raise Conflict(detail, missing=["condition"])
    watch = Watch(plant, id, section)
    start = question.start.timestamp() if question.start else watch.stretches[0].begins
    stop = min(question.end or plant.as_of, plant.as_of).timestamp() + TICK
    stop = min(stop, plant.timeline(id).retired_at or stop)
    times, scores, abnormal = _judged(watch, start, stop)
    shown = _shown(watch, times, start, stop, question.points)
    latest = np.searchsorted(times, shown, side="right") - 1
    rows = list(zip(shown.tolist(), scores[latest].tolist(), abnormal[latest].tolist(), strict=True))
    warnings = [] if np.isfinite(scores[latest]).any() else ["Nothing in this period could be judged."]
    if len(rows) > question.points:
        warnings.append(
            f"It has over {question.points:,} reading times, so each point is the worst of several."
        )
        gravity = np.nan_to_num(scores[latest], nan=-1.0)
        parts = np.array_split(np.arange(len(rows)), question.points)
        rows = [rows[part[np.lexsort((gravity[part], abnormal[latest[part]]))[-1]]] for part in parts]
    return ConditionAnswer(
        **plant.header(id),
        curve=[
            ConditionPoint(at=from_seconds(at), score=None if np.isnan(score) else score, abnormal=flag)
            for at, score, flag in rows
        ],
        episodes=_episodes(times, abnormal, start),
        warnings=warnings,
    )


def _judged(watch: Watch, start: float, stop: float) -> Judged:
    """Every judgement of the stretches that reach into the period, each led by a row of no score."""

    def blank(time: float) -> Judged:
        return np.array([time]), np.array([np.nan]), np.array([False])

    parts = [blank(-np.inf)]
    for stretch in (each for each in watch.stretches if each.ends > start and each.begins < stop):
        parts.append(blank(stretch.begins))
        if course := watch.begin(stretch):
            parts += watch.advance(course, min(stretch.ends, stop))
    times, scores, abnormal = map(np.concatenate, zip(*parts, strict=True))
    return times, scores, abnormal


def _shown(watch: Watch, judged: Array, start: float, stop: float, most: int) -> Array:
    """Every reading time; if there are over `most`, those that were judged and an even spread of the rest."""
    if not watch.watched.names:
        return np.empty(0)
    times = watch.watched.times(start, stop, most + 1)
    if len(times) <= most:
        return times
    stop = min(stop, watch.last_record + TICK)
    spread = watch.watched.in_steps(times[0], stop, (stop - times[0]) / most)
    inside = judged[(judged >= times[0]) & ~np.isin(judged, [each.begins for each in watch.stretches])]
    known = np.unique(np.concatenate([inside, *(own for own, _ in spread)]))
    return known if len(known) > most else np.union1d(known, times)


def _episodes(times: Array, abnormal: Flags, start: float) -> list[ConditionEpisode]:
    turns = [*times[1:][abnormal[1:] != abnormal[:-1]].tolist(), None]
    return [
        ConditionEpisode(since=from_seconds(since), until=from_seconds(until))
        for since, until in zip(turns[::2], turns[1::2], strict=False)
        if until is None or until > start
    ]
