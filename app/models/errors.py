"""Why a model cannot give a number."""


class ModelError(ValueError):
    """The inputs allow no honest answer. The message names the cause and what to try."""


class NotEnoughData(ModelError):
    """More history would settle it. The message says what to send."""
