"""Send a file in parts. It is parsed here, so that what is decided holds for the whole of it."""
