"""A life fit to ages sent in a request."""

from collections.abc import Iterator

import numpy as np

from app import words
from app.methods.life.modelling import LifeTable, Modelled, differing_modes, model_of
from app.methods.life.report import report
from app.models.errors import ModelError
from app.models.life.covariates import is_text
from app.models.life.lifetimes import Lifetimes, NoEstimate
from app.models.life.selection import choose_covariates
from app.schemas.answers.life import LifeData, LifeFit, LifeRow
from app.schemas.problems import MOST_ERRORS, FieldError, Invalid, pointer_to, refusal

# Three components are often barely told apart, and their intervals then take thousands of passes.
MOST_LIVES_FOR_THREE = 10_000
AT_ZERO = (
    "Give the true age if it was rounded down. A unit that was dead on arrival says nothing about life:"
    " leave it out."
)


def fit_life(data: LifeData) -> LifeFit:
    """Fit the model, or say why no finite estimate exists."""
    _check(data)
    try:
        table = table_of(data)
        model = model_of(data, table, data.covariates or (), bool(data.by_mode))
    except ModelError as error:
        text = error.at(data.confidence) if isinstance(error, NoEstimate) else str(error)
        raise Invalid(text, pointer="/lives" if data.lives else "/failures") from error
    answer = report(model, data.attributes, data.confidence, (data.preventive, data.corrective))
    sent = len(data.failures) + len(data.censored) + sum(row.count for row in data.lives)
    if unwatched := sent - table.lives.size:
        answer.censored += unwatched
        answer.warnings.append(
            f"{words.count(unwatched, 'censored unit')} ran for no time, and so added nothing."
        )
    answer.warnings += _worth_asking(data, model)
    return answer


def table_of(data: LifeData) -> LifeTable:
    """The request's lives, without those that ran for no time."""
    if not data.lives:
        return LifeTable.of(
            Lifetimes.of(data.failures, data.censored, data.failures_entry, data.censored_entry)
        )
    rows = [row for row in data.lives if row.failed or row.age > row.entry]
    columns = [
        (row.age, row.failed, row.entry, row.count, row.age if row.good_at is None else row.good_at)
        for row in rows
    ]
    age, failed, entry, count, good_at = np.array(columns, dtype=float).reshape(-1, 5).T.copy()
    modes = {name: at for at, name in enumerate(dict.fromkeys([None, *(row.mode for row in rows)]))}
    return LifeTable(
        Lifetimes(age, failed > 0, entry, count, good_at),
        np.arange(len(rows)),
        [row.attributes for row in rows],
        np.array([modes[row.mode] for row in rows], dtype=int),
        list(modes),
    )


def _worth_asking(data: LifeData, model: Modelled) -> Iterator[str]:
    """A request gets the model that it asks for, and word of what its rows show besides."""
    table = model.table
    choosing = data.covariates is None and data.takes_defaults
    if choosing and (names := choose_covariates(table.lives, table.units, table.unit)):
        listed = words.listing([f"`{name}`" for name in names])
        yield f"Life clearly depends on {listed}, which this fit ignores. See `covariates`."
    if data.by_mode is None and differing_modes(data, table, model.design):
        yield "The failure modes clearly differ, and this fit pools them. Set `by_mode` to fit them apart."


def _check(data: LifeData) -> None:
    """Point to what cannot be used."""
    if (data.preventive is None) != (data.corrective is None):
        pointer = "/corrective" if data.preventive else "/preventive"
        raise Invalid("Give both `preventive` and `corrective`, or neither.", pointer=pointer)
    if data.lives and (data.failures or data.censored):
        raise Invalid("Give either `lives`, or `failures` and `censored`.", pointer="/lives")
    for name in ("covariates", "by_mode"):
        if getattr(data, name) and not data.lives:
            raise Invalid(f"`{name}` needs the data as `lives`, with a row for each.", pointer=f"/{name}")
    three = len(data.components or ()) > 2 and not data.stated
    if three and len(data.failures) + len(data.censored) + len(data.lives) > MOST_LIVES_FOR_THREE:
        detail = f"Three components are learned from at most {MOST_LIVES_FOR_THREE:,} lives. Send a sample."
        raise Invalid(detail, pointer="/components")
    _check_lists(data)
    _check_rows(data)


def _may_fail_new(data: LifeData) -> bool:
    return data.location != "learn" and data.location < 0


def _check_lists(data: LifeData) -> None:
    if 0 in data.failures and not _may_fail_new(data):
        raise Invalid(
            f"{words.count(data.failures.count(0), 'failure')} at time 0 cannot be fitted. {AT_ZERO}",
            pointer=f"/failures/{data.failures.index(0)}",
        )
    lists = ("failures", data.failures, data.failures_entry), ("censored", data.censored, data.censored_entry)
    for name, ages, entries in lists:
        if entries is None:
            continue
        if len(entries) != len(ages):
            detail = (
                f"`{name}_entry` has {len(entries)} ages and `{name}` has {len(ages)}: give one for each."
            )
            raise Invalid(detail, pointer=f"/{name}_entry")
        for index, (age, entry) in enumerate(zip(ages, entries, strict=True)):
            if entry > age or (name == "failures" and entry == age > 0):
                detail = f"Entry at age {entry:g} is not before the end at {age:g}. Both count from new."
                raise Invalid(detail, pointer=f"/{name}_entry/{index}")


def _check_rows(data: LifeData) -> None:
    """All at once, since a table often has several that are wrong."""
    texts: dict[str, bool] = {}
    for at, name in enumerate(data.covariates or ()):
        values = [row.attributes[name] for row in data.lives if name in row.attributes]
        if len(set(values)) < 2:
            why = (
                "is the same in every row, so has no effect to learn"
                if values
                else "is in no row's `attributes`"
            )
            raise Invalid(f"`{name}` {why}.", pointer=f"/covariates/{at}")
        texts[name] = is_text(name, [row.attributes for row in data.lives])
    errors = []
    for index, row in enumerate(data.lives):
        errors += [
            FieldError(pointer=pointer_to(["lives", index, *steps]), detail=detail)
            for *steps, detail in _faults(data, row, texts)
        ]
        if len(errors) >= MOST_ERRORS:
            break
    for name, value in data.attributes.items():
        if name not in texts or (isinstance(value, str) and not texts[name]):
            detail = "must be a number, as in the rows" if name in texts else "is not among the `covariates`"
            errors.append(FieldError(pointer=pointer_to(["attributes", name]), detail=detail))
        elif texts[name] and all(row.attributes.get(name) != value for row in data.lives):
            errors.append(
                FieldError(pointer=pointer_to(["attributes", name]), detail="no row has this value")
            )
    if errors:
        raise refusal(errors)


def _faults(data: LifeData, row: LifeRow, texts: dict[str, bool]) -> Iterator[tuple[str, ...]]:
    """The steps to each wrong field of a row, and last what is wrong."""
    if row.failed and row.age == 0 and not _may_fail_new(data):
        yield "age", f"A failure at time 0 cannot be fitted. {AT_ZERO}"
    elif row.failed and data.location != "learn" and row.age <= data.location:
        yield "age", f"No failure can come by age {row.age:g} when `location` is {data.location:g}."
    if row.entry > row.age or (row.failed and row.entry == row.age > 0):
        yield (
            "entry",
            f"Entry at age {row.entry:g} is not before the end at {row.age:g}. Both count from new.",
        )
    if row.good_at is not None:
        if not row.failed:
            yield "good_at", "Only a failure has a `good_at`. A unit that worked was good at its `age`."
        elif row.good_at >= row.age:
            yield (
                "good_at",
                f"It must be before the `age` of {row.age:g}. Leave it out if the failure was seen.",
            )
        elif row.good_at < row.entry:
            yield "good_at", f"It is before `entry`, though the unit still worked then, at age {row.entry:g}."
    if row.mode and not row.failed:
        yield "mode", "Only a failure has a `mode`. Leave it out, or set `failed`."
    for name, text in texts.items():
        if name not in row.attributes:
            yield "attributes", name, f"`{name}` is among the `covariates`, so every row needs it."
        elif isinstance(row.attributes[name], str) and not text:
            yield "attributes", name, f"`{name}` is a number in other rows, and a text in this one."
