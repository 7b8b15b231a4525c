"""The extraction benchmark's table."""

from dataclasses import asdict, astuple, fields
from pathlib import Path

from ...bench.extraction import ExtractionTiming, time_extraction
from ...files.output import write_csv
from ..terminal import for_readable, show_json, show_table


def run(files: list[Path], repeats: int, csv: Path | None, json: bool) -> int:
    timings, status = for_readable(
        files, lambda file: file.name, lambda file: [time_extraction(file, repeats)]
    )
    header = [field.name for field in fields(ExtractionTiming)]
    if csv:
        write_csv(csv, header, map(astuple, timings))
    if json:
        show_json({"timings": list(map(asdict, timings))})
    elif timings:
        show_table([title.replace("_", " ") for title in header], map(astuple, timings))
    return status
