"""State once what the assets of a type have in common."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Path, Query, Response
from fastapi.responses import JSONResponse
from pydantic import SkipValidation
from sqlalchemy import Connection

from app.api import versioned, warning_header
from app.api.dependencies import Actor, DatabaseOf
from app.api.routes.assets import Patch, json_object
from app.api.versioned import IfMatch, IfNoneMatch
from app.ingest import definitions
from app.schemas.base import Name, Page
from app.schemas.definitions.documents import merge
from app.schemas.definitions.listings import AssetVersion, VersionsQuery
from app.schemas.definitions.types import AssetType, TypesQuery
from app.store import locks
from app.store.assets import types
from app.store.assets.types import StoredType
from app.store.paging import page_of

router = APIRouter(tags=["Assets"])

TypePath = Annotated[Name, Path(description="What its assets give as their `type`.", examples=["press"])]
TypeBody = Annotated[SkipValidation[AssetType], Body()]


@router.get("/v1/types", summary="List types", response_model=Page[AssetType])
def list_types(database: DatabaseOf, asked: Annotated[TypesQuery, Query()]) -> Response:
    """By name, each with the number of its assets."""
    with database.snapshot() as connection:
        page = page_of(types.matching(connection, asked), asked.limit, lambda row: row[0].name)
    items = [_shown(type) | {"assets": count} for type, count in page.items]
    return JSONResponse({"items": items, "next": page.next})


# A type's name may hold a slash, hence the `path` converter.
@router.get("/v1/types/{name:path}/versions", summary="List a type's earlier defaults")
def list_type_versions(
    database: DatabaseOf, name: TypePath, asked: Annotated[VersionsQuery, Query()]
) -> Page[AssetVersion]:
    """Latest first, with who stated each and when. They outlast the type's deletion."""
    with database.snapshot() as connection:
        return types.versions(connection, name, asked)


@router.put(
    "/v1/types/{name:path}",
    summary="State a type's defaults",
    response_model=AssetType,
    responses={
        201: {
            "model": AssetType,
            "description": "Nothing was stated for it before.",
            "headers": warning_header.DESCRIBED,
        },
        **versioned.WARNED,
    },
)
def put_type(
    database: DatabaseOf,
    actor: Actor,
    name: TypePath,
    defaults: TypeBody,
    if_match: IfMatch = None,
    if_none_match: IfNoneMatch = None,
) -> Response:
    """Its assets inherit whatever they do not state. 409 if that would leave one of them unsound."""
    with database.transaction() as connection:
        old = _held(connection, name, if_match, if_none_match)
        defined = definitions.define(connection, {}, types={name: json_object(defaults)}, actor=actor)
        status = 200 if old else 201
        return versioned.answer(_shown(types.get(connection, name)), status, warnings=defined.warnings)


@router.patch(
    "/v1/types/{name:path}",
    summary="Change some of a type's defaults",
    response_model=AssetType,
    responses=versioned.WARNED,
)
def patch_type(
    database: DatabaseOf, actor: Actor, name: TypePath, patch: Patch, if_match: IfMatch = None
) -> Response:
    """A JSON merge patch: what it names is set, null removes, and the rest stays."""
    with database.transaction() as connection:
        _held(connection, name, if_match, None)
        stated = merge(types.get(connection, name).stated, json_object(patch))
        defined = definitions.define(connection, {}, types={name: stated}, actor=actor)
        return versioned.answer(_shown(types.get(connection, name)), warnings=defined.warnings)


@router.get(
    "/v1/types/{name:path}",
    summary="Get a type's defaults",
    response_model=AssetType,
    responses=versioned.UNCHANGED,
)
def get_type(database: DatabaseOf, name: TypePath, if_none_match: IfNoneMatch = None) -> Response:
    """As they were stated, with its `name` and `version`."""
    with database.snapshot() as connection:
        return versioned.answer(_shown(types.get(connection, name)), if_none_match=if_none_match)


@router.delete(
    "/v1/types/{name:path}",
    summary="Delete a type's defaults",
    status_code=204,
    responses={204: {"headers": warning_header.DESCRIBED}},
)
def delete_type(database: DatabaseOf, actor: Actor, name: TypePath, if_match: IfMatch = None) -> Response:
    """Its assets keep their `type` and what they state themselves."""
    with database.transaction() as connection:
        _held(connection, name, if_match, None)
        types.get(connection, name)
        defined = definitions.define(connection, {}, types={name: None}, actor=actor)
    return Response(status_code=204, headers=warning_header.header_of(defined.warnings))


def _held(
    connection: Connection, name: str, if_match: str | None, if_none_match: str | None
) -> StoredType | None:
    """The type, which meets the preconditions and stays as it is until the transaction ends."""
    locks.own_plant(connection)
    type = types.get_many(connection, [name]).get(name)
    versioned.require(name, type.version if type else None, if_match, if_none_match)
    return type


def _shown(type: StoredType) -> dict[str, Any]:
    return {"name": type.name, "version": type.version, **type.stated}
