"""`python -m app` is the `wearcast` command."""

from app.cli import main

main()
