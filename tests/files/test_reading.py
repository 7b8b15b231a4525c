import bz2
import gzip
import io
import lzma
import zipfile

import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.text import copy_as_utf8

LP = "Minimize\n obj: café + b\nSubject To\n größe: café + 2 b <= 8\nEnd\n"
MPS = """NAME t
ROWS
 N obj
 L größe
COLUMNS
 café obj 1 größe 1
 b obj 1 größe 2
RHS
 rhs größe 8
ENDATA
"""
OPB = "* #variable= 2 #constraint= 2\n+1 x1 +1 x2 >= 2 ;\n+1 x1 >= 0 ;\n"
CIP = """STATISTICS
  Problem name     : nan
OBJECTIVE
  Sense            : minimize
VARIABLES
  [continuous] <nan>: obj=0, original bounds=[0,+inf]
CONSTRAINTS
  [linear] <c>: +2<nan>[C] <= 8;
END
"""

SAVINGS = {
    "utf-8": str.encode,
    "mark": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "utf-16 big-endian": lambda s: ("\ufeff" + s).encode("utf-16-be"),
    "utf-16 unmarked": lambda s: s.encode("utf-16-le"),
    "windows-1252": lambda s: s.encode("cp1252"),
    "crlf": lambda s: s.replace("\n", "\r\n").encode(),
    "cr": lambda s: s.replace("\n", "\r").encode(),
    "no last line end": lambda s: s.rstrip().encode(),
    "tabs": lambda s: s.replace(" ", "\t").encode(),
    "no-break spaces": lambda s: s.replace(" ", "\xa0").encode(),
}
PACKERS = {"": bytes, ".gz": gzip.compress, ".BZ2": bz2.compress, ".xz": lzma.compress}


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def upper_bounds(path, encoding=None):
    problem = gp.read(path, encoding=encoding)
    return dict(zip(problem.names, gp.propagate(problem).upper, strict=True))


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize(("suffix", "model"), [(".lp", LP), (".MPS", MPS)], ids=["lp", "mps"])
def test_every_way_of_saving_gives_the_same(tmp_path, suffix, model, packer, saving):
    folder = tmp_path / "my modèles.v2"
    folder.mkdir()
    path = written(folder, f"plan 1.0{suffix}{packer}", PACKERS[packer](SAVINGS[saving](model)))
    encoding = saving if saving == "windows-1252" else None
    assert upper_bounds(path, encoding) == {"café": 8, "b": 4}
    assert gp.read(str(path), encoding=encoding).row_names == ["größe"]


def test_line_ends_and_letters_split_between_chunks(tmp_path):
    path = written(tmp_path, "a.mps", SAVINGS["crlf"](MPS))
    for chunk_size in (1, 7):
        assert copy_as_utf8(path, copy := io.BytesIO(), chunk_size) is None
        assert copy.getvalue().decode() == MPS


def test_other_formats_and_names_that_look_like_nan(tmp_path):
    assert gp.propagate(gp.read(written(tmp_path, "a.opb", OPB))).lower.tolist() == [1, 1]
    assert upper_bounds(written(tmp_path, "a.cip", CIP)) == {"nan": 4}
    assert upper_bounds(written(tmp_path, "a.mps", MPS.replace("café", "nan"))) == {
        "nan": 8,
        "b": 4,
    }
    banana = "\\ no nan here\n" + LP.replace("café", "banan").replace("größe", "nan")
    assert upper_bounds(written(tmp_path, "a.lp", banana)) == {"banan": 8, "b": 4}


def test_the_content_decides_on_packing(tmp_path):
    assert upper_bounds(written(tmp_path, "a.lp.gz", LP))["b"] == 4
    assert upper_bounds(written(tmp_path, "a.lp", gzip.compress(LP.encode())))["b"] == 4


@pytest.mark.parametrize("name", ["model", "model.txt", "model.dat.gz"])
def test_the_text_tells_the_format_where_the_name_does_not(tmp_path, name):
    for content, columns in ((LP, 2), (MPS, 2), (OPB, 2), (CIP, 1)):
        assert len(gp.read(written(tmp_path, name, content)).names) == columns


def test_a_given_format_wins_over_the_name(tmp_path, command):
    path = written(tmp_path, "a.lp", MPS)
    assert gp.read(path, "mps").row_names == ["größe"]
    assert command("propagate", path, "--format", "mps")[0] == 0
    assert "format must be one of" in command("propagate", path, "--format", "xls")[2]


def test_a_zip_archive_with_one_model(tmp_path):
    members = {"notes.txt": "Hello", "__MACOSX/._a.lp": "x", "plans/a.lp": LP}
    assert upper_bounds(written(tmp_path, "plan.zip", zipped(members)))["b"] == 4


def test_standard_input(monkeypatch, command):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(MPS.encode()))))
    assert "1 row, 2 columns" in command("propagate", "-")[1]


def test_closed_standard_streams(monkeypatch, command):
    monkeypatch.setattr("sys.stdin", None)
    assert command("propagate", "-") == (2, "", "error: -: standard input is closed\n")
    monkeypatch.setattr("sys.stderr", None)
    assert command("propagate", "-") == (2, "", "")


def test_an_error_line_is_short_whatever_it_repeats(command, examples):
    status, _, err = command("solve", examples / "workshop.lp", "--set", "z" * 5000)
    assert (status, err.startswith("error: --set needs"), len(err) < 1100) == (2, True, True)


def test_fixed_format_with_blanks_in_names_and_a_second_free_row(tmp_path):
    lines = [
        *("NAME          t", "ROWS", " N  obj", " N  spare", " L  my row", "COLUMNS"),
        "    my x      my row             2.0   spare              1.0",
        *("RHS", "    rhs       my row             8.0", "ENDATA"),
    ]
    assert upper_bounds(written(tmp_path, "a.mps", "\n".join(lines))) == {"my_x": 4}


def test_semi_continuous_variable_keeps_its_zero(tmp_path):
    model = LP.replace("End", "Bounds\n 2 <= b <= 9\nSemi-continuous\n b\nEnd")
    problem = gp.read(written(tmp_path, "a.lp", model))
    assert gp.propagate(problem).lower.tolist() == [0, 0]
    assert problem.skipped == {"bounddisjunction": 1}


def corrupt_zip(method):
    content = zipped({"a.lp": LP}, method)
    return content[:43] + b"\xff" * 10 + content[53:]


BAD = {
    "empty.lp": ("", "is empty"),
    "empty.mps.gz": (gzip.compress(b""), "is empty"),
    "blank.lp": ("\n\n", "no LP model"),
    "prose.lp": ("Dear Sam,\nthe model follows.\n", "no LP model"),
    "prose.mps": ("Dear Sam,\n", "no MPS model"),
    "prose.opb": ("Dear Sam,\n", "no OPB model"),
    "prose.cip": ("Dear Sam,\n", "no CIP model"),
    "hollow.lp": ("Minimize\nEnd\n", "no variables"),
    "binary.mps": (bytes(range(256)), "binary data|not text"),
    "cut.lp": (LP[:-5], "cut off"),
    "cut.mps": (MPS[:-7], "cut off"),
    "cut.opb": (OPB[: OPB.rindex("+1 x1")], "1 of its 2 constraints"),
    "cut.cip": (CIP[:-4], "cut off"),
    "cut.lp.gz": (gzip.compress(LP.encode())[:-9], "cut off"),
    "cut.lp.xz": (lzma.compress(LP.encode())[:-9], "cut off"),
    "corrupt.lp.gz": (gzip.compress(LP.encode())[:-8] + bytes(8), "corrupt"),
    "corrupt.lp.bz2": (b"BZh9" + bytes(40), "corrupt"),
    "syntax.lp": (LP.replace("<= 8", "<= <= 8"), "Syntax error in line 4"),
    "nan side.lp": (LP.replace("8", "NaN"), "line 4: NaN"),
    "nan cost.lp": (LP.replace("+ b", "+ nan b"), "line 2: NaN"),
    "nan.cip": (CIP.replace("<= 8", "<= nan"), "line 8: NaN"),
    "nan.mps": (MPS.replace("größe 8", "größe nan"), "line 9: 'nan'"),
    "comma.mps": (MPS.replace("größe 2", "größe 2,5"), "line 7: '2,5'"),
    "fortran.mps": (MPS.replace("ENDATA", "BOUNDS\n UP s b 1.0D3\nENDATA"), "line 11: '1.0D3'"),
    "typo.mps": (MPS.replace("größe 2", "grösse 2"), "line 7: the row 'grösse' is not in"),
    "typo in bounds.mps": (MPS.replace("ENDATA", "BOUNDS\n UP s b\nENDATA"), "line 11"),
    "infinite.mps": (MPS.replace("größe 2", "größe 1e30"), "infinite"),
    "nameless row.mps": (MPS.replace(" L größe", " L"), "line 4: a row needs a type and a name"),
    "typeless row.mps": (MPS.replace(" L größe", "   größe"), "line 4: a row needs a type"),
    "crash.cip": (
        CIP.replace("END", "  [bounddisjunction] <d>: bounddisjunction(<z> <= 0, <z> >= 1);\nEND"),
        "crashes on it|[Ss]yntax error|unknown",
    ),
    "prose.txt": ("Dear Sam,\n", "no LP model"),
    "two.zip": (zipped({"a.lp": LP, "b.mps": MPS}), "one model, but holds a.lp, b.mps"),
    "cut.zip": (zipped({"a.lp": LP})[:-9], "cannot be unpacked"),
    "deflate.zip": (corrupt_zip(zipfile.ZIP_DEFLATED), "archive cannot be unpacked"),
    "bzip2.zip": (corrupt_zip(zipfile.ZIP_BZIP2), "archive cannot be unpacked"),
    "lzma.zip": (corrupt_zip(zipfile.ZIP_LZMA), "archive cannot be unpacked"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_file_gets_one_line_with_its_name_and_the_cause(tmp_path, command, name):
    content, cause = BAD[name]
    path = written(tmp_path, name, content)
    with pytest.raises(gp.ReadError, match=cause) as error:
        gp.read(path)
    assert str(error.value).startswith(f"{path}: ")
    assert command("propagate", path) == (2, "", f"error: {error.value}\n")


def test_folder_and_missing_file(tmp_path):
    with pytest.raises(gp.ReadError, match="is a folder"):
        gp.read(tmp_path)
    with pytest.raises(gp.ReadError, match="no such file"):
        gp.read(tmp_path / "gone.lp")


def test_size_limit(tmp_path):
    for name, packer in (("a.lp", bytes), ("a.lp.gz", gzip.compress)):
        path = written(tmp_path, name, packer(b" " * 2000 + LP.encode()))
        with pytest.raises(gp.ReadError, match="over the limit"):
            copy_as_utf8(path, io.BytesIO(), most_bytes=1000)
