"""The error that a user can mend."""


class EprmapError(Exception):
    """Bad input, a bad option or a damaged index. The message is one line: the file, then the cause."""


class ReaderGoneError(EprmapError):
    """The reader of the output has closed the pipe, as `head` does."""
