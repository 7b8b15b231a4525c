"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from ..files.encodings import assuming
from ..files.formats import READABLE
from ..options import BACKENDS, LOOPS, PRECISIONS


def _assume(context: Context, encoding: str | None) -> str | None:
    """It holds for all that the command reads, so the command need not pass it on."""
    context.with_resource(assuming(encoding))
    return encoding


ModelFile = Annotated[
    Path,
    Argument(
        metavar="FILE",
        readable=False,
        help="A model in a format that SCIP reads, plain or packed; - for standard input.",
    ),
]
Format = Annotated[
    str | None,
    Option(metavar="NAME", help=f"{', '.join(READABLE)}. Default: by the extension, or the text."),
]
Encoding = Annotated[
    str | None,
    Option(
        metavar="NAME",
        callback=_assume,
        help="That of files which are not UTF-8, such as cp1252. Default: a guess.",
    ),
]
TimeLimit = Annotated[
    float | None, Option(help="Seconds, reading included. Default: a budget of work.")
]
MaxWork = Annotated[int | None, Option(help="Stop after this much work, repeatably.")]
Gap = Annotated[float | None, Option(help="Stop at this relative gap, such as 0.01 for 1%.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Solution = Annotated[
    Path | None, Option(metavar="FILE", help="Write the best solution, in SCIP's format.")
]
Start = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="A solution of SCIP, HiGHS or Gurobi; may be partial or infeasible."
    ),
]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write the rows as CSV.")]
Backend = Annotated[str, Option(metavar="|".join(BACKENDS), help="Where to propagate.")]
Threads = Annotated[int | None, Option(help="CPU threads. Default: the usable cores, at most 8.")]
Loop = Annotated[str, Option(metavar="|".join(LOOPS), help="Where the GPU loops over rounds.")]
Precision = Annotated[str, Option(metavar="|".join(PRECISIONS), help="The GPU's arithmetic.")]
FastMath = Annotated[bool, Option("--fast-math", help="Approximate division in single precision.")]
Feasibility = Annotated[float, Option(help="For rounding integers and judging infeasibility.")]
Papilo = Annotated[
    Path | None, Option(metavar="FILE", help="PaPILO's executable. Default: $PAPILO, then PATH.")
]
