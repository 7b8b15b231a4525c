"""The command ``scip-gpuprop``. Each command imports what it needs, so that --help is quick."""

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from .._system import system
from ..errors import GpuError
from .bench import bench
from .bound import bound
from .compare import compare
from .doctor import doctor
from .propagate import propagate
from .race import race
from .relax import relax
from .search import search
from .solve import solve
from .terminal import BAD_INPUT, INTERRUPTED, show_warning, warn

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (propagate, search, bound, solve, relax, race, compare, bench, doctor):
    app.command(short_help=command.__doc__)(command)  # or the list would cut it off


def _show_version(wanted: bool) -> None:
    if wanted:
        from .. import __version__

        print(f"scip-gpuprop {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Early solutions, shorter presolving and conflicts for SCIP, from fast domain propagation."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. An error is one line on standard error."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    system.keep_ctrl_c()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="always", category=UserWarning):
            warnings.showwarning = show_warning
            return int(app(arguments, prog_name="scip-gpuprop", standalone_mode=False) or 0)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except MemoryError:
        cause = "out of memory; the model needs a larger machine"
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except (ValueError, GpuError) as error:
        cause = str(error)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public class
            raise
        cause = f"{error.format_message().rstrip('.')}; see --help"
    warn(cause)
    return BAD_INPUT
