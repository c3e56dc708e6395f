"""Put a question about an asset to the plant."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from fastapi import Request, Response

from app.api.tags import tagged
from app.history.cache import caches_of, entry_of
from app.history.plant import Plant, open_plant
from app.schemas.answers.base import Answer, Question
from app.store.database import Database

Asked = TypeVar("Asked", bound=Question)
Given = TypeVar("Given", bound=Answer)

# With no new data, "now" is taken to last this long. The answer's `as_of` shows when it was worked out.
SECONDS_OF_NOW = 5.0
# Or this many times as long as the answer took, so that polling a whole plant cannot keep a core busy.
SLOW_ANSWERS_LAST = 10
LARGEST_KEPT = 512 * 1024


def ask(database: Database, id: str, question: Asked, answer: Callable[[Plant, str, Asked], Given]) -> Given:
    """Answer from one consistent view of the plant."""
    with open_plant(database, question.as_of) as plant:
        return answer(plant, id, question)


def poll(
    request: Request,
    id: str,
    question: Asked,
    answer: Callable[[Plant, str, Asked], Answer],
    kept: Callable[[Database, str], str | None] | None = None,
) -> Response:
    """Like `ask`, for what dashboards ask over and over: one query shows that the last answer still holds."""
    database: Database = request.app.state.database
    answers, key = caches_of(database).answers, (answer, id, question.model_dump_json())
    now = question.as_of.timestamp() if question.as_of else time.time()
    if (entry := answers.get(key)) and entry.holds_at(now):
        with database.transaction() as connection:
            if entry.unchanged(connection):
                return tagged(request, entry.value)
    started = time.monotonic()
    with open_plant(database, question.as_of) as plant:
        if kept and plant.catalog.get(id).has_children and (ready := kept(database, id)):
            return tagged(request, ready.encode())
        body = answer(plant, id, question).model_dump_json().encode()
        if len(body) <= LARGEST_KEPT:
            lasts = max(SECONDS_OF_NOW, SLOW_ANSWERS_LAST * (time.monotonic() - started))
            until = min([plant.now + lasts, *(turn for turn in plant.catalog.turns if turn > plant.now)])
            answers.put(key, replace(entry_of(plant, body), since=plant.now, until=until))
    return tagged(request, body)
