"""Pure mathematics: numpy and scipy only."""
