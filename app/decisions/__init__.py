"""History becomes fitted models, and those an answer with its reasons."""
