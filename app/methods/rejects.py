"""Whether the pieces that were measured bear out a model's pass rate."""

from collections.abc import Sequence

from scipy.special import bdtrc

from app.schemas.records.rows import Event

RARE = 1e-3
INSPECTIONS = 3
LEEWAY = 0.05
"""Batches scatter more than the binomial law says, so rejects must also be twice as many, and this share."""


def latest(events: Sequence[Event]) -> tuple[int, int]:
    """The pieces rejected and inspected in the last few inspections, which many older ones would drown."""
    last = [event for event in events if event.inspected][-INSPECTIONS:]
    pieces = sum(event.inspected or 0 for event in last)
    return pieces - sum(event.passed or 0 for event in last), pieces


def too_many(rejected: int, pieces: int, pass_rate: float) -> bool:
    """Whether so many rejects are far more than that pass rate gives."""
    allowed = 2 * (1 - pass_rate) + LEEWAY
    return allowed < 1 and rejected > allowed * pieces and bool(bdtrc(rejected - 1, pieces, allowed) < RARE)
