"""Forecasts and overhaul intervals for assets that are repaired, not replaced."""

from app.decisions.repairs.finding import assess

__all__ = ["assess"]
