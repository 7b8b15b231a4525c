"""The errors that this package raises besides Python's own."""

from traceback import walk_tb


class GpuError(RuntimeError):
    """The GPU back end cannot run. The message gives the cause and the cure."""


class UnavailableError(GpuError):
    """This installation cannot run one variant of the kernels, and nothing is broken."""


class ReadError(ValueError):
    """A file holds no usable model. The message names the file and the cause."""


class ReadWarning(UserWarning):
    """A file may not mean what was read. The message names the file, the line and the doubt."""


def is_from_signal_handler(error: BaseException) -> bool:
    """Whether the user's signal handler raised it, in the middle of our code.

    Python calls a handler with the frame that it interrupts, which no other function is given.
    """
    for frame, _ in walk_tb(error.__traceback__):
        values = list(frame.f_locals.values())
        values += [each for value in values if type(value) is tuple for each in value]
        if frame.f_back is not None and any(value is frame.f_back for value in values):
            return True
    return False
