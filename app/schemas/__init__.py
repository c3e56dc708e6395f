"""Definitions, records and answers."""
