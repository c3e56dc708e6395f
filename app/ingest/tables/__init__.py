"""CSV and xlsx files as people and historians save them.

A file is surveyed whole before any row is converted, so that what one row proves (day before month, a
decimal comma) holds for all of them, and what no row proves is asked for instead of guessed.
"""
