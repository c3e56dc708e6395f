"""Define, fetch, list and delete assets."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Path, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Field, SkipValidation
from sqlalchemy import Connection
from starlette.exceptions import HTTPException

from app.api import exports, versioned
from app.api.dependencies import Actor, AssetPath, DatabaseOf
from app.api.routes.ingest import file_body, with_mapping
from app.api.versioned import IfMatch, IfNoneMatch
from app.ingest import batches, definitions, registers
from app.ingest.tables.register_cells import cells_of
from app.schemas.base import AssetId, Page
from app.schemas.definitions.assets import Definition
from app.schemas.definitions.documents import Document, document_of, merge
from app.schemas.definitions.listings import (
    MOST_ASSETS_AT_ONCE,
    Asset,
    AssetBody,
    AssetsAndTypes,
    AssetsQuery,
    AssetVersion,
    Defined,
    VersionsQuery,
)
from app.schemas.problems import Invalid
from app.schemas.records.files import RegisterOptions, SendOptions
from app.store import assets, locks
from app.store.assets import StoredAsset
from app.store.paging import page_of

router = APIRouter(tags=["Assets"])

_EXAMPLE = [{"id": "line-1"}, {"id": "press-1", "parent": "line-1", "type": "press"}]

# Bodies are checked later, together with their type's defaults.
Stated = Annotated[SkipValidation[AssetBody], Body()]
Listed = Annotated[
    SkipValidation[Annotated[list[Asset], Field(max_length=MOST_ASSETS_AT_ONCE)] | AssetsAndTypes],
    Body(examples=[_EXAMPLE]),
]
Patch = Annotated[SkipValidation[Document], Body(examples=[{"costs": {"corrective": 9500}}])]


def json_object(body: Any) -> Document:
    """A body that must be a JSON object."""
    if isinstance(body, bytes):
        raise HTTPException(415, "Send the body as JSON, with `Content-Type: application/json`.")
    if not isinstance(body, dict):
        raise Invalid('The body must be a JSON object, such as {"costs": {"preventive": 100}}.', pointer="")
    return body


@router.put(
    "/v1/assets/{id}",
    summary="Define an asset",
    response_model=Asset,
    responses={201: {"model": Asset, "description": "The asset is new."}, **versioned.WARNED},
)
def put_asset(
    database: DatabaseOf,
    actor: Actor,
    id: AssetPath,
    definition: Stated,
    if_match: IfMatch = None,
    if_none_match: IfNoneMatch = None,
) -> Response:
    """Replaces the definition, never the history. `If-None-Match: *` only creates."""
    with database.transaction() as connection:
        _require(connection, id, if_match, if_none_match)
        defined = definitions.define(connection, {id: json_object(definition)}, actor=actor)
        status = 201 if defined.created else 200
        return versioned.answer(_shown(assets.get(connection, id)), status, warnings=defined.warnings)


@router.patch(
    "/v1/assets/{id}",
    summary="Change part of an asset's definition",
    response_model=Asset,
    responses=versioned.WARNED,
)
def patch_asset(
    database: DatabaseOf, actor: Actor, id: AssetPath, patch: Patch, if_match: IfMatch = None
) -> Response:
    """A JSON merge patch: what it names is set, null removes, and the rest stays."""
    with database.transaction() as connection:
        _require(connection, id, if_match, None)
        stated = merge(assets.get(connection, id).stated, json_object(patch))
        defined = definitions.define(connection, {id: stated}, actor=actor)
        return versioned.answer(_shown(assets.get(connection, id)), warnings=defined.warnings)


@router.post(
    "/v1/assets",
    summary="Define many assets",
    response_model=Defined,
    openapi_extra={"requestBody": {"content": file_body("id,parent,type\npress-1,line-1,press\n")}},
)
def post_assets(
    database: DatabaseOf,
    actor: Actor,
    request: Request,
    listed: Listed,
    options: Annotated[RegisterOptions, Query()],
) -> Response:
    """All or none, in any order: a child may come before its parent. A definition in JSON replaces the old
    one. In a register (CSV or xlsx) each filled cell states one field, and the others stay as they are."""
    content_type = request.headers.get("content-type", "")
    if isinstance(listed, bytes) and not batches.is_json(listed[:2000], content_type):
        batches.check_body(listed, content_type, "assets")
        if unknown := request.query_params.keys() - SendOptions.model_fields.keys():
            raise Invalid(f"There is no option {min(unknown)!r}; /docs lists them.", pointer=min(unknown))
        stated = batches.with_charset(with_mapping(database, request, options, "assets"), content_type)
        defined = registers.define_register(database, listed, stated, actor)
    else:
        body = json_object(listed) if isinstance(listed, bytes) else listed
        defined = registers.define_listed(database, body, options, actor)
    return JSONResponse(defined.model_dump(mode="json", include=defined.model_fields_set))


@router.get(
    "/v1/assets", summary="List or export assets", response_model=Page[Asset], responses=exports.CSV_RESPONSE
)
def list_assets(database: DatabaseOf, request: Request, asked: Annotated[AssetsQuery, Query()]) -> Response:
    """By id, as they were stated. The items, and the register in CSV, can be posted back as they are."""
    as_csv = exports.wants_csv(request, asked.format)
    with database.snapshot() as connection:
        found = assets.matching(connection, asked, every=as_csv)
    if as_csv:
        rows = [{"id": asset.id} | cells_of(asset.stated) for asset in found]
        fields = ["id", *Definition.model_fields]
        names = {"id": None} | {name: None for row in rows for name in row}
        columns = sorted(names, key=lambda name: fields.index(name.partition(".")[0]))
        return exports.csv_response(
            "assets", columns, [([row.get(name) for name in columns] for row in rows)]
        )
    page = page_of(found, asked.limit, lambda asset: asset.id)
    return JSONResponse({"items": [_shown(asset) for asset in page.items], "next": page.next})


@router.get(
    "/v1/assets/{id}",
    summary="Get an asset's definition",
    response_model=Asset,
    responses=versioned.UNCHANGED,
)
def get_asset(
    database: DatabaseOf,
    id: AssetPath,
    resolved: Annotated[bool, Query(description="With its type's defaults. This form has no ETag.")] = False,
    if_none_match: IfNoneMatch = None,
) -> Response:
    """As it was stated, with its `id` and `version`. The ETag changes only with the definition."""
    with database.snapshot() as connection:
        asset = assets.get(connection, id)
    if resolved:
        return JSONResponse({"id": id, "version": asset.version, **document_of(asset.definition)})
    return versioned.answer(_shown(asset), if_none_match=if_none_match)


@router.get("/v1/assets/{id}/versions", summary="List an asset's earlier definitions")
def list_versions(
    database: DatabaseOf, id: AssetPath, asked: Annotated[VersionsQuery, Query()]
) -> Page[AssetVersion]:
    """Latest first, with who stated each and when. They outlast the asset's deletion."""
    with database.snapshot() as connection:
        return assets.versions(connection, id, asked)


@router.delete("/v1/assets/{id}", summary="Delete an asset", status_code=204)
def delete_asset(
    database: DatabaseOf,
    actor: Actor,
    id: Annotated[AssetId, Path(description="The asset's id.", examples=["fan-3"])],
    with_history: Annotated[
        bool, Query(description="Also delete the readings and events, for good.")
    ] = False,
    with_children: Annotated[bool, Query(description="Also delete every asset below it.")] = False,
    if_match: IfMatch = None,
) -> None:
    """An asset with history or children needs the flag for each, or the answer is 409."""
    with database.transaction() as connection:
        _require(connection, id, if_match, None)
        definitions.delete(
            connection, id, with_history=with_history, with_children=with_children, actor=actor
        )


def _require(connection: Connection, id: str, if_match: str | None, if_none_match: str | None) -> None:
    """Check the preconditions, and keep them true until the transaction ends."""
    locks.own_plant(connection)
    asset = assets.get_many(connection, [id]).get(id)
    versioned.require(id, asset.version if asset else None, if_match, if_none_match)


def _shown(asset: StoredAsset) -> dict[str, Any]:
    return {"id": asset.id, "version": asset.version, **asset.stated}
