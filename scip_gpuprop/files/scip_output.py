"""SCIP writes the cause of an error to the C library's standard error, and raises without it."""

import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable

_turn = threading.Lock()


class ScipError(Exception):
    """The first error that SCIP printed."""


def call_scip(action: Callable[[], object]) -> None:
    with _turn, tempfile.TemporaryFile() as captured:
        if sys.stderr is not None:
            sys.stderr.flush()
        saved = os.dup(2)
        os.dup2(captured.fileno(), 2)
        try:
            action()
        except MemoryError:
            raise
        except Exception as error:
            captured.seek(0)
            causes = re.findall(r"ERROR: (.*)", captured.read(2**16).decode(errors="replace"))
            cause = next((each for each in causes if "in function call" not in each), str(error))
            raise ScipError(cause.strip()) from None
        else:
            captured.seek(0)
            os.write(saved, captured.read())  # warnings, or what other threads had to say
        finally:
            os.dup2(saved, 2)
            os.close(saved)
