"""The server's errors, under the names that the TypeScript package gives them."""


class TuneryError(Exception):
    """Every error that Tunery raises on purpose. The message names the cause, then the fix."""

    code: str = "INTERNAL"


class InputError(TuneryError, ValueError):
    """The data or an option is wrong."""

    code = "BAD_INPUT"


class NotFoundError(TuneryError, LookupError):
    """A named study, dataset, model or job does not exist."""

    code = "NOT_FOUND"


class ConflictError(TuneryError):
    """The request contradicts what is stored."""

    code = "CONFLICT"


class DeniedError(TuneryError):
    """The server wants a token, or one with another role."""

    code = "DENIED"


class LimitError(TuneryError):
    """The work would pass a cap on memory, time or size."""

    code = "LIMIT"


class CancelledError(TuneryError):
    """Somebody stopped the work."""

    code = "CANCELLED"


class UnavailableError(TuneryError):
    """The server, or something that it needs, cannot be reached."""

    code = "UNAVAILABLE"


_BY_CODE = {kind.code: kind for kind in TuneryError.__subclasses__()}


def error_of(code: object, message: str) -> TuneryError:
    return _BY_CODE.get(str(code), TuneryError)(message)
