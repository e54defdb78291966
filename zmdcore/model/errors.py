"""The one exception family. Messages name the cause and the remedy, and are shown to users as they are."""


class ZmdError(Exception):
    """Anything that ZMD Monitor can explain to its user."""


class InputError(ZmdError):
    """A file, flag or setting that cannot be used."""


class SettingError(InputError):
    """One setting is wrong; `field` names it."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.field, str(self))  # so that it can leave a worker process


class MissingDetailError(InputError):
    """A source does not say its sample rate or format, so the user must."""


class WrongStreamError(InputError):
    """A radio does something other than what is shown, and trying again cannot help."""


class TargetError(InputError):
    """No threshold or graph meets the targets."""


class RunError(ZmdError):
    """A failure while running, such as a lost radio or a full disk."""


def reason(error: BaseException) -> str:
    """The readable part of a system or library error."""
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")


def describe(error: BaseException) -> str:
    """Our own errors explain themselves; anything else is a fault of the program."""
    if isinstance(error, ZmdError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer channels, bins or looks."
    return f"Something went wrong inside ZMD Monitor ({type(error).__name__}: {error}). Open the source again."
