"""Base classes and field types shared by every schema."""

import math
from typing import Annotated, Any, Generic, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WrapValidator,
    field_validator,
)

from app.words import Remark

# Far beyond any physical quantity, yet small enough that squares and products stay finite.
LARGEST = 1e30


class Input(BaseModel):
    """What users send: an unknown field is an error. A field's docstring is its description."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Output(BaseModel):
    """What users get: never NaN or infinity. A field's docstring is its description."""

    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)

    @field_validator("*", mode="before")
    @classmethod
    def _null_where_not_finite(cls, value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value


Item = TypeVar("Item")


class Page(Output, Generic[Item]):
    """One page of a list."""

    # Or pydantic searches the whole stack for the source of each `Page[...]`, which takes seconds in all.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[Item]
    next: str | None = Field(
        default=None, description="Pass as `after` to get the next page; null on the last one."
    )


def _storable(text: str) -> str:
    if "\x00" in text or any("\ud800" <= character <= "\udfff" for character in text):
        raise ValueError("text must be valid Unicode without a NUL character")
    return text


def _printable(text: str) -> str:
    if not text.isprintable() or not text.strip():
        raise ValueError("must be printable text, and not blank")
    return text


def _without_slash(text: str) -> str:
    if "/" in text or text in (".", ".."):
        raise ValueError("an asset id cannot contain '/', or be '.' or '..'")
    return text


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Text = Annotated[str, Field(max_length=4000), AfterValidator(_storable)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
AssetId = Annotated[Name, AfterValidator(_without_slash)]
SignalReference = Annotated[str, Field(min_length=1, max_length=401), AfterValidator(_printable)]
"""`signal` on the asset itself, or `asset/signal`."""

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST), BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(ge=1 / LARGEST, le=LARGEST), BeforeValidator(_not_boolean)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_not_boolean)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=0, le=10**9), BeforeValidator(_not_boolean)]
RowId = Annotated[int, Field(ge=1, lt=2**53)]
Limit = Annotated[int, Field(ge=1, le=1000, description="The most items on a page.")]
Remarked = Annotated[
    str, WrapValidator(lambda text, check: text if isinstance(text, Remark) else check(text))
]
"""Text that keeps its code, if it has one."""


class Paged(Input):
    """A question whose answer comes in pages."""

    limit: Limit = 100
