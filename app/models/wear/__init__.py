"""Wear: a level that drifts towards a limit, along a straight or a curved path."""
