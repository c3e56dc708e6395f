"""Fit the failure process of units that are repaired."""

from typing import Annotated

from fastapi import APIRouter, Path, Query

from app.api.dependencies import DatabaseOf
from app.api.guards.bodies import BULKY
from app.history.plant import open_plant
from app.methods.repairs.fits import fit_histories
from app.methods.repairs.of_type import type_repairs
from app.schemas.answers.life import TypeQuestion
from app.schemas.answers.repairs import TypeRepairs
from app.schemas.base import Name
from app.schemas.definitions.repairs import RepairsFit, RepairsFitRequest

router = APIRouter()


@router.post("/v1/fits/repairs", tags=["Fits"], summary="Fit the failure process of repaired units")
def fit_repairs(request: Annotated[RepairsFitRequest, BULKY]) -> RepairsFit:
    """Minimal repair, Kijima I or Kijima II, with overhaul factors and intervals. Stores nothing."""
    return fit_histories(request)


@router.get("/v1/types/{name:path}/repairs", tags=["Answers"], summary="How do a type's repairs trend?")
def get_type_repairs(
    database: DatabaseOf,
    name: Annotated[Name, Path(description="A type that is repaired.", examples=["hydraulic-press"])],
    question: Annotated[TypeQuestion, Query()],
) -> TypeRepairs:
    """The answer of `/v1/fits/repairs`, from the type's stored history. 409 says what that lacks."""
    with open_plant(database, question.as_of) as plant:
        return type_repairs(plant, name, question)
