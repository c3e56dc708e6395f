"""Forecasts and overhaul intervals for assets that are repaired, not replaced."""

from app.methods.method import Method
from app.methods.repairs.checks import against_the_log
from app.methods.repairs.finding import assess
from app.methods.repairs.process import FailureProcess, failure_process
from app.methods.repairs.records import history_of, lives_of_type, once_for_type
from app.methods.repairs.savings import cost_rates

METHOD = Method(
    name="repairs",
    assess=assess,
    threshold_kind="overhaul",
    lacks="A stated `life` or logged failures, on an asset that is repaired after failure.",
    rests_on_age=True,
    recurring=True,
    without_it=None,  # Never overhauling costs more the longer it is kept up.
)

__all__ = [
    "METHOD",
    "FailureProcess",
    "against_the_log",
    "cost_rates",
    "failure_process",
    "history_of",
    "lives_of_type",
    "once_for_type",
]
