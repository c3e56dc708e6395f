"""What to replace in this stop, when reaching a part damages its neighbours."""

from app.decisions.selective.plan import answer

__all__ = ["answer"]
