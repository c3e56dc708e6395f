"""Life models: distributions of the age at failure, their fits, and the cheapest age to replace."""
