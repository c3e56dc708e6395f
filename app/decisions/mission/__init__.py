"""Mission reliability and overhaul plans for a production task (He et al. 2018)."""

from app.decisions.mission.finding import assess
from app.decisions.mission.plan import answer

__all__ = ["answer", "assess"]
