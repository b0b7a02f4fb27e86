"""Expected failures: shown as one message that names the cause, never as a traceback."""


class EdgetrackError(Exception):
    """Something failed at run time."""

    exit_status = 1


class InputError(EdgetrackError):
    """An argument, setting, file or command is wrong."""

    exit_status = 2
