"""Remaining life from an asset's sensors, where no limit is stated."""

from app.decisions.sensors.finding import assess

__all__ = ["assess"]
