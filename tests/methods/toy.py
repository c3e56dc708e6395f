"""A method that nothing else knows of."""

import numpy as np

from app.methods.method import Finding, Method
from app.schemas.answers.thresholds import Threshold


def assess(plant, id):
    """A toy fails at an age spread evenly up to 100, and is best replaced at 40."""
    if plant.definition(id).type != "toy":
        return []
    age = plant.timeline(id).age
    standing = {"current": age, "reached": age >= 40, "due_in": max(40 - age, 0), "reason": "Toys break."}
    return [
        Finding(
            kind="toy",
            summary="It is a toy.",
            reliability=lambda ahead: np.clip(1 - ahead / (100 - age), 0, 1),
            threshold=lambda: Threshold(kind="age", threshold=40, **standing),
        )
    ]


TOY = Method(
    name="toy", assess=assess, threshold_kind="age", lacks="A toy.", rests_on_age=True, replaces=["life"]
)
