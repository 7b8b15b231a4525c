import csv
import gzip

import pytest

from scip_gpuprop.files.output import require_writable, whole_file, write_csv


def test_a_failure_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "out.lp"
    path.write_text("old")

    def fail_midway():
        with whole_file(path) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_packing_follows_the_name(tmp_path):
    with whole_file(tmp_path / "out.lp.gz") as draft:
        draft.write_text("new")
    assert gzip.decompress((tmp_path / "out.lp.gz").read_bytes()) == b"new"


def test_an_input_is_recognised_under_any_name(tmp_path):
    source = tmp_path / "in.lp"
    source.touch()
    (tmp_path / "soft.lp").symlink_to(source)
    (tmp_path / "hard.lp").hardlink_to(source)
    for name in ("in.lp", "soft.lp", "hard.lp"):
        with pytest.raises(ValueError, match="also an input"):
            require_writable([tmp_path / name], [source])


def test_names_cannot_become_formulas(tmp_path):
    write_csv(tmp_path / "a.csv", ["name", "value"], [("=1+1", -2.5), ("@x", 1), ("a\x1b[0m,b", 0)])
    with (tmp_path / "a.csv").open() as stream:
        assert list(csv.reader(stream))[1:] == [
            ["'=1+1", "-2.5"],
            ["'@x", "1"],
            ["a\\x1b[0m,b", "0"],
        ]
