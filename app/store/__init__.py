"""Tables, every query, and the embedded server."""
