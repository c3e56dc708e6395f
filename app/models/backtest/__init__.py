"""Scores for past forecasts (`scores`) and the cost of past decisions (`policies`), with lives cut short."""
