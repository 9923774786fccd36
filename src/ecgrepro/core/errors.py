"""The exceptions that users are meant to see."""

import errno


class UserError(Exception):
    """A problem that the user can fix, such as an unreadable file or an invalid setting.

    The message names the file, the cause and the remedy. The `ecgrepro` command prints it without a traceback. Raise
    it in your own study or dataset function to report bad input in the same way.

    Examples:
        >>> import ecgrepro
        >>> try:
        ...     ecgrepro.predict("no-such-file.csv")
        ... except ecgrepro.UserError as error:
        ...     message = str(error)
        >>> "no-such-file.csv" in message
        True
    """


class RecordError(UserError):
    """A permanent fault in one record or its files. A study skips that record, and its report gives `cause`."""

    def __init__(self, cause: str, remedy: str = "Mend the mirror.") -> None:
        super().__init__(f"{cause} {remedy}")
        self.cause = cause


def explain(error: UserError | OSError) -> str:
    """Return the message to show in place of a traceback."""
    if isinstance(error, UserError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}the disk is full, or a quota was reached. Free some space and run the same command again."
    return f"{place}{error.strerror or error}. Check the path and its permissions, then run the same command again."
