"""The two failures that reach a user as one message and no traceback."""


class InputError(ValueError):
    """The catalog or the data is at fault. The message names the cause and the fix."""


class RunError(RuntimeError):
    """The input is fine, but the run could not finish: no workers, a full disk."""
