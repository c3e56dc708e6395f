import pytest

from app.decisions.fleet import refresh


@pytest.fixture
def assess(database):
    """Do at once what the background worker would do next."""

    def run():
        refresh.note_changes(database)
        while refresh.run_round(database):
            pass

    return run
