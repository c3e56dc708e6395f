"""A package for each method, and the one list of them."""

from app.methods import assembly_risk, condition, life, mission, product, repairs, sensors, wear
from app.methods.asking import findings, found_by, threshold_of
from app.methods.instruments import silent_meter
from app.methods.method import METHODS

METHODS += [
    wear.METHOD,
    sensors.METHOD,
    life.METHOD,
    repairs.METHOD,
    assembly_risk.METHOD,
    mission.METHOD,
    product.METHOD,
    condition.METHOD,
]

__all__ = ["METHODS", "findings", "found_by", "silent_meter", "threshold_of"]
