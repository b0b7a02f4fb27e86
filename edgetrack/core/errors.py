"""Expected failures: shown as one message that names the cause, never as a traceback."""

from edgetrack.core.secrets import redact_known


class EdgetrackError(Exception):
    """Something failed at run time."""

    exit_status = 1

    def __str__(self) -> str:
        """Wherever the message goes, the secrets in the settings' addresses stay behind."""
        return redact_known(super().__str__())


class InputError(EdgetrackError):
    """An argument, setting, file or command is wrong."""

    exit_status = 2
