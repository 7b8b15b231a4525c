"""An index of models: a tab-separated file with a column ``name``, and what is known of each."""

import csv
import io
from pathlib import Path

from ..errors import ReadError
from ..files.text import read_text, split_name


class Index:
    """Uses ``sets`` (comma-separated), ``objective``, ``lp`` and ``paper_seq_spmv``."""

    def __init__(self, path: Path) -> None:
        self._path = path
        reader = csv.DictReader(io.StringIO(read_text(path)), delimiter="\t")
        if "name" not in (reader.fieldnames or ()):
            raise ReadError(f"{path}: has no tab-separated column 'name'")
        self._rows = {row["name"]: row for row in reader}

    def members(self, files: list[Path], sets: list[str]) -> list[Path]:
        chosen = [f for f in files if set(sets) & set(self._field(f, "sets").split(","))]
        if not chosen:
            raise ReadError(f"{self._path}: none of the models is in the set {' or '.join(sets)}")
        return chosen

    def paper_spmvs(self, file: Path) -> float | None:
        """Return the time of the paper's sequential code, in matrix-vector products."""
        return self._number(file, "paper_seq_spmv")

    def lp_value(self, file: Path) -> float | None:
        return self._number(file, "lp")

    def optimum(self, file: Path) -> float:
        value = self._number(file, "objective")
        if value is None:
            raise ReadError(f"{self._path}: has no objective for {split_name(file)[0]}")
        return value

    def _number(self, file: Path, column: str) -> float | None:
        text = self._field(file, column)
        try:
            return float(text) if text else None
        except ValueError:
            raise ReadError(f"{self._path}: {column} {text!r} is not a number") from None

    def _field(self, file: Path, column: str) -> str:
        return self._rows.get(split_name(file)[0], {}).get(column) or ""
