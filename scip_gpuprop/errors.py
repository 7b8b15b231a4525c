"""The errors that this package raises besides Python's own."""


class GpuError(RuntimeError):
    """The GPU back end cannot run. The message gives the cause and the cure."""


class ReadError(ValueError):
    """A file holds no usable model. The message names the file and the cause."""
