"""The options for reading a file, as flags of a command."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, get_args, get_origin
from urllib.parse import quote

import typer
from pydantic import ValidationError

from app.cli.client import Client
from app.schemas.problems import Invalid, Problem
from app.schemas.records.files import Holds, SendOptions
from app.schemas.records.mappings import SavedMapping

SaveAs = Annotated[
    str | None, typer.Option("--save-mapping", help="If the file can be read, save these options by name.")
]


def with_flags(command: Callable[..., None], without: Collection[str] = ()) -> Callable[..., None]:
    """Give a command that takes `**flags` one for each option of the HTTP routes."""
    own = [each for each in inspect.signature(command).parameters.values() if each.kind < each.KEYWORD_ONLY]
    flags = [flag for flag in _flags() if flag.name not in without]
    command.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    command.__annotations__ |= {flag.name: flag.annotation for flag in flags}
    return command


def options_of(flags: dict[str, Any]) -> SendOptions:
    """The flags that were given."""
    try:
        return SendOptions(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        cause = error.errors()[0]
        flag = f"{_flag(str(cause['loc'][0]))}: " if cause["loc"] else ""
        raise Invalid(flag + cause["msg"].removeprefix("Value error, ")) from None


def with_mapping(client: Client, options: SendOptions) -> tuple[SendOptions, Holds | None]:
    """The options over those of the saved mapping that they name, and what its files hold."""
    if not options.mapping:
        return options, None
    saved = SavedMapping(**client.call("GET", _path(options.mapping)))
    return saved.under(options.model_dump(exclude_unset=True)), saved.holds


def save_mapping(client: Client, name: str, holds: str, options: SendOptions) -> None:
    """Save the options for the next export."""
    lasting = options.model_dump(mode="json", exclude_defaults=True, exclude={"dry_run", "replace"})
    client.call("PUT", _path(name), json={"holds": holds, "options": lasting})
    typer.echo(f"Saved the mapping {name!r}; use it with --mapping.", err=True)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Say which flag stands for the option that an error points at."""
    try:
        yield
    except Problem as problem:
        if problem.errors and (option := problem.errors[0].pointer) in SendOptions.model_fields:
            raise Invalid(f"{problem.detail} (Here the option is {_flag(option)}.)") from None
        raise


def _path(name: str) -> str:
    return f"/v1/mappings/{quote(name, safe='')}"


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _flags() -> Iterator[inspect.Parameter]:
    for name, field in SendOptions.model_fields.items():
        choices = [
            word
            for each in get_args(field.annotation)
            if get_origin(each) is Literal
            for word in get_args(each)
        ]
        option = typer.Option(
            _flag(name),
            help=(field.description or "").replace("`", ""),
            metavar="|".join(choices) or None,
            show_default=False,
        )
        kind: Any = bool if field.annotation is bool else list[str] if field.default == [] else str
        annotation = Annotated[kind | None, option]
        yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
