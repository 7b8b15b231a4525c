"""The errors that this package raises besides Python's own."""

_OUR_LIBRARIES = {"builtins", "cupy", "cupy_backends", "numpy", "scip_gpuprop", "scipy"}


class GpuError(RuntimeError):
    """The GPU back end cannot run. The message gives the cause and the cure."""


class UnavailableError(GpuError):
    """This installation cannot run one variant of the kernels, and nothing is broken."""


class ReadError(ValueError):
    """A file holds no usable model. The message names the file and the cause."""


class ReadWarning(UserWarning):
    """A file may not mean what was read. The message names the file, the line and the doubt."""


def is_failure(error: BaseException) -> bool:
    """Whether its class is one that our code, SCIP or a library of ours would raise.

    A signal handler can raise an exception anywhere, and only the class can tell it from those.
    """
    kind = type(error)
    if kind is Exception:
        return str(error).startswith("SCIP")
    is_ours = kind.__module__.partition(".")[0] in _OUR_LIBRARIES
    return is_ours and isinstance(error, Exception) and kind is not TimeoutError
