"""Bytes in any accepted format become readings and events."""
