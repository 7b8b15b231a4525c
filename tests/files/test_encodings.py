import io
import json
import warnings

import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.encodings import assuming, given_encoding
from scip_gpuprop.files.text import copy_as_utf8

pytestmark = pytest.mark.filterwarnings("error::scip_gpuprop.errors.ReadWarning")

# The East Asian ones have letters whose second byte is a backslash or a bracket.
NAMES = {
    "cp932": ["表示ソフト", "生産能力", "データ"],
    "euc_jp": ["つくえ", "いすの数", "残業"],
    "gbk": ["桌子", "椅子数量", "加班时间"],
    "cp950": ["成功", "許可數量", "加班時間"],
    "cp949": ["책상", "의자수량", "잔업"],
    "cp1251": ["столы", "стулья", "работа"],
    "cp866": ["столы", "стулья", "работа"],
    "cp850": ["größe", "stühle", "lámpara"],
    "cp1252": ["Stühle", "Überstunden", "Köln"],
    "iso2022_jp": ["表示ソフト", "生産能力", "データ"],
}


def model(names=("a", "b", "c"), comment="", top=""):
    first, second, third = names
    row = f"{first} + 2 {second} + 4 {third} <= 8"
    return f"{top}\\ {comment}\nMaximize\n {first} \\ {comment}\nSubject To\n {row}\nEnd\n"


def bounds(folder, content, encoding=None):
    (folder / "a.lp").write_bytes(content)
    problem = gp.read(folder / "a.lp", encoding=encoding)
    return dict(zip(problem.names, gp.propagate(problem).upper, strict=True))


@pytest.mark.parametrize("encoding", NAMES)
def test_comments_need_no_guess(tmp_path, encoding):
    content = model(comment=" ".join(NAMES[encoding])).encode(encoding)
    assert bounds(tmp_path, content) == {"a": 8, "b": 4, "c": 2}


@pytest.mark.parametrize("encoding", NAMES)
def test_names_are_guessed_with_a_warning(tmp_path, encoding):
    with pytest.warns(gp.ReadWarning, match="is not in UTF-8, and is read as .*--encoding"):
        found = bounds(tmp_path, model(NAMES[encoding]).encode(encoding))
    assert found == dict(zip(NAMES[encoding], (8, 4, 2), strict=True))
    with assuming(encoding):
        assert copy_as_utf8(tmp_path / "a.lp", copy := io.BytesIO(), chunk_size=5) is None
    assert copy.getvalue().decode() == model(NAMES[encoding])


def test_a_name_is_found_behind_much_ascii(tmp_path):
    content = model(NAMES["cp932"], top="\\ a remark of no weight\n" * 20_000).encode("cp932")
    with pytest.warns(gp.ReadWarning, match="cp932"):
        assert list(bounds(tmp_path, content)) == NAMES["cp932"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["a", "x表", "ソ"]),
        ("cp1252", ["cœur", "€", "Öl[1]"]),
        ("cp1250", ["stół", "krzesło", "żółć"]),
        ("utf-16-be", ["stół", "表", "c"]),
    ],
)
def test_a_given_encoding_wins_and_needs_no_warning(tmp_path, encoding, names):
    content = model(names, top="\\ENCODING=windows-1251\n").encode(encoding)
    assert bounds(tmp_path, content, encoding) == dict(zip(names, (8, 4, 2), strict=True))


def test_the_first_line_may_name_the_encoding(tmp_path):
    names = ["stół", "krzesło", "żółć"]
    content = model(names, top="\\ENCODING=windows-1250\n").encode("cp1250")
    assert list(bounds(tmp_path, content)) == names


def test_the_default_of_cplex_says_nothing(tmp_path):
    content = model(NAMES["cp932"], top="\\ENCODING=ISO-8859-1\n").encode("cp932")
    with pytest.warns(gp.ReadWarning, match="cp932"):
        assert list(bounds(tmp_path, content)) == NAMES["cp932"]


def test_western_no_break_spaces(tmp_path):
    content = model().replace(" +", "\xa0+").encode("cp1252")
    assert bounds(tmp_path, content) == {"a": 8, "b": 4, "c": 2}


def test_utf_8_with_a_stray_byte_in_a_comment_keeps_the_model(tmp_path):
    with pytest.warns(gp.ReadWarning, match="is not in UTF-8"):
        found = bounds(tmp_path, b"\\ caf\xe9 \x81\n" + model(("größe", "b", "c")).encode())
    assert list(found.values()) == [8, 4, 2]


def test_an_error_after_a_guess_names_it(tmp_path):
    with pytest.raises(gp.ReadError, match=r"line 5.*read as cp1251.*--encoding"):
        bounds(tmp_path, model(NAMES["cp1251"]).replace("<=", "<= <=").encode("cp1251"))


@pytest.mark.parametrize("encoding", ["klingon", "hex", ""])
def test_an_unknown_encoding(tmp_path, command, encoding):
    with pytest.raises(ValueError, match="unknown encoding"):
        bounds(tmp_path, model().encode(), encoding)
    status, _, err = command("propagate", tmp_path / "a.lp", "--encoding", encoding)
    assert (status, err.startswith("error: unknown encoding")) == (2, True)


def test_the_flag_holds_for_a_start_beside_a_model_in_utf_8_and_then_ends(tmp_path, command):
    (tmp_path / "a.lp").write_bytes(model(("żółć", "b", "c")).encode())
    (tmp_path / "a.csv").write_bytes("żółć;3\n".encode("cp1250"))
    flags = "--start", tmp_path / "a.csv", "--encoding", "cp1250", "--time-limit", 0, "--json"
    status, out, err = command("search", tmp_path / "a.lp", *flags)
    assert (status, json.loads(out)["objective"], err) == (0, 3, "")
    assert given_encoding.get() is None


@pytest.mark.parametrize(
    "name", ["propagate", "search", "solve", "relax", "race", "compare", "bench"]
)
def test_each_command_that_reads_takes_the_flag(tmp_path, command, name):
    (tmp_path / "a.lp").write_bytes(model(NAMES["cp1251"]).encode("cp1251"))
    status, _, err = command(name, tmp_path / "a.lp", "--encoding", "ascii")
    assert (status, "a.lp: is not text in ascii" in err) == (2, True)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["šťáva", "Ťuk", "Źle"]),
        ("cp1253", ["τραπέζι", "καρέκλα", "ώρες"]),
        ("koi8_r", ["столы", "стулья", "труд"]),
        ("mac_roman", ["größe", "Åre", "façade"]),
        ("cp874", ["โต๊ะ", "งาน", "ไม้"]),
    ],
)
def test_other_encodings_keep_the_model(tmp_path, encoding, names):
    with warnings.catch_warnings(action="ignore", category=gp.ReadWarning):
        found = bounds(tmp_path, model(names).encode(encoding))
    assert list(found.values()) == [8, 4, 2]


def test_broken_utf_16_is_refused(tmp_path):
    with pytest.raises(gp.ReadError, match=r"is not text in utf-16|binary data"):
        bounds(tmp_path, model().encode("utf-16") + b"\x00\xdc")
