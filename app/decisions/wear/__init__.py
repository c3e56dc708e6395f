"""Wear: signals with a limit, their forecasts, and the cheapest level at which to act."""

from app.decisions.wear.assessment import assess
from app.decisions.wear.failures import explains_failure
from app.decisions.wear.present import WearState, state

__all__ = ["WearState", "assess", "explains_failure", "state"]
