"""`wearcast apply`: define assets and types from a YAML or JSON file, or from a register."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.client import DEFAULT_RETRIES, DEFAULT_URL, Client, Refused, Retries, Url, connect
from app.cli.flags import SaveAs, naming_flags, options_of, save_mapping, with_flags, with_mapping
from app.schemas.definitions.listings import MOST_ASSETS_AT_ONCE
from app.schemas.problems import Invalid
from app.schemas.records.files import NOT_FOR_REGISTERS, SendOptions

_COUNTS = ("created", "updated", "unchanged")
_AS_FILE = {"Content-Type": "text/csv"}


def register(commands: typer.Typer) -> None:
    """Add the command."""
    commands.command()(with_flags(apply, without=NOT_FOR_REGISTERS))


def apply(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="YAML or JSON; or a register, in CSV or xlsx.")
    ],
    url: Url = DEFAULT_URL,
    retries: Retries = DEFAULT_RETRIES,
    save_as: SaveAs = None,
    **flags: Any,
) -> None:
    """Define the assets and types in a file, all or none. Other assets and all history stay."""
    options, content = options_of(flags), file.read_bytes()
    with naming_flags(), connect(url, retries) as client:
        if _is_register(file, content, options):
            options, saved_for = with_mapping(client, options)
            if saved_for not in (None, "assets"):
                raise Invalid(f"That mapping is for {saved_for}. Send the file with `wearcast import`.")
            counts = _apply_register(client, content, options)
            if save_as:
                save_mapping(client, save_as, "assets", options)
        else:
            counts = _apply_definitions(client, content, options)
    typer.echo(", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items()) + ".")
    if options.dry_run:
        typer.echo("This was a dry run: nothing was stored.")


def _is_register(file: Path, content: bytes, options: SendOptions) -> bool:
    for_tables = set(options.for_tables()) - {"encoding", "exact"}
    by_name = file.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
    return bool(by_name or for_tables or options.mapping or content.startswith(b"PK\x03\x04"))


def _apply_register(client: Client, content: bytes, options: SendOptions) -> dict[str, int]:
    query = options.model_dump(exclude_defaults=True)
    try:
        result = client.call("POST", "/v1/assets", params=query, content=content, headers=_AS_FILE)
    except Refused as refusal:
        errors = refusal.document.get("errors", [])
        if len(errors) < 2:
            raise Invalid(refusal.detail, pointer=errors[0]["pointer"] if errors else None) from None
        raise Invalid("\n".join([*(each["detail"] for each in errors), "Nothing was changed."])) from None
    for column in result["file"]["columns"] if options.dry_run else ():
        typer.echo(f"  {column['name']!r} is {column['role']}")
    for each in result["file"]["skipped"]:
        typer.echo(f"Skipped {each['rows']:,}, from line {each['first_line']}: {each['reason']}.")
    _warn(result["warnings"])
    return {name: result[name] for name in _COUNTS}


def _apply_definitions(client: Client, content: bytes, options: SendOptions) -> dict[str, int]:
    from app.ingest.definition_files import read_definitions

    assets, types, warnings = read_definitions(content, options.encoding, exact=options.exact)
    _warn(warnings)
    if len(assets) > MOST_ASSETS_AT_ONCE:
        if options.dry_run:
            raise Invalid(f"A dry run takes at most {MOST_ASSETS_AT_ONCE:,} assets.")
        assets = _parents_first(assets)
    counts = Counter(dict.fromkeys(_COUNTS, 0))
    for start in range(0, len(assets) or 1, MOST_ASSETS_AT_ONCE):
        some = assets[start : start + MOST_ASSETS_AT_ONCE]
        body = json.dumps({"types": types, "assets": some} if types and not start else some)
        try:
            result = client.call("POST", "/v1/assets", params={"dry_run": options.dry_run}, content=body)
        except Refused as refusal:
            done = f"Only the first {start:,} assets were applied." if start else "Nothing was changed."
            raise Invalid(f"{_explained(refusal, some, types)}\n{done}") from None
        counts.update({name: result[name] for name in (*_COUNTS, "types_changed") if name in result})
        _warn(result.get("warnings", []))
    return counts


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        typer.echo(f"Warning: {warning}", err=True)


def _explained(refusal: Refused, assets: list[dict[str, Any]], types: list[dict[str, Any]]) -> str:
    """The service's errors, each under its asset's id or its type's name instead of its place in the list."""
    lines = []
    for error in refusal.document.get("errors", []):
        if found := re.fullmatch(r"(/assets|/types)?/(\d+)/?(.*)", error["pointer"], re.DOTALL):
            noun, listed, key = ("type", types, "name") if found[1] == "/types" else ("asset", assets, "id")
            id = listed[int(found[2])].get(key)
            name = f"{noun} {id!r}" if id else f"{noun} number {int(found[2]) + 1}"
            lines.append(f"{name}, {found[3].replace('/', '.')}: {error['detail']}")
    return "\n".join(lines) or refusal.detail


def _parents_first(assets: list[dict[str, Any]]) -> list[dict[str, Any]]:
    parents = {str(asset.get("id")): asset.get("parent") for asset in assets}

    def depth(asset: dict[str, Any]) -> int:
        line = [str(asset.get("id"))]
        while (parent := parents.get(line[-1])) and str(parent) not in line and len(line) < 100:
            line.append(str(parent))
        return len(line)

    return sorted(assets, key=depth)
