"""Plan overhauls for a production task."""

from fastapi import APIRouter

from app.api.asking import ask
from app.api.dependencies import AssetPath, DatabaseOf
from app.decisions import mission
from app.schemas.mission import MissionQuestion
from app.schemas.mission_answers import MissionPlan

router = APIRouter(tags=["Plans"])


@router.post("/v1/assets/{id}/plans/mission", summary="When to overhaul each station for a production task")
def plan_mission(id: AssetPath, question: MissionQuestion, database: DatabaseOf) -> MissionPlan:
    """For a machine or a line: the best threshold, its baselines, and the best schedule with dates."""
    return ask(database, id, question, mission.answer)
