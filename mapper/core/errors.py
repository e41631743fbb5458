"""The error that a user can mend, and how its message shows the input."""


class EprmapError(Exception):
    """Bad input, a bad option or a damaged index. The message is one line: the file, then the cause."""


class ArgumentError(EprmapError, TypeError):
    """An argument of the Python API has the wrong type, or an unknown name."""


class ReaderGoneError(EprmapError):
    """The reader of the output has closed the pipe, as `head` does."""


def printable(text: str) -> str:
    """The text with whatever could break a message's one line written as an escape."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def quoted(text: bytes, limit: int = 60) -> str:
    """A name or a character of the input, fit for a message."""
    shown = printable(text[:limit].decode(errors="backslashreplace"))
    return f"'{shown}...'" if len(text) > limit else f"'{shown}'"
