"""Wearcast: maintenance decisions from a plant's own history."""
