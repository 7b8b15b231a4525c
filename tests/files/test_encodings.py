import io
import warnings

import pytest

import scip_gpuprop as gp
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
}


def model(names=("a", "b", "c"), comment="", top=""):
    first, second, third = names
    row = f"{first} + 2 {second} + 4 {third} <= 8"
    return f"{top}\\ {comment}\nMaximize\n {first} \\ {comment}\nSubject To\n {row}\nEnd\n"


def bounds(folder, content):
    (folder / "a.lp").write_bytes(content)
    problem = gp.read(folder / "a.lp")
    return dict(zip(problem.names, gp.propagate(problem).upper, strict=True))


@pytest.mark.parametrize("encoding", NAMES)
def test_comments_need_no_guess(tmp_path, encoding):
    content = model(comment=" ".join(NAMES[encoding])).encode(encoding)
    assert bounds(tmp_path, content) == {"a": 8, "b": 4, "c": 2}


@pytest.mark.parametrize("encoding", NAMES)
def test_names_are_guessed_with_a_warning(tmp_path, encoding):
    with pytest.warns(gp.ReadWarning, match="is not in UTF-8, and its names are read as"):
        found = bounds(tmp_path, model(NAMES[encoding]).encode(encoding))
    assert found == dict(zip(NAMES[encoding], (8, 4, 2), strict=True))
    (warning,) = copy_as_utf8(tmp_path / "a.lp", copy := io.BytesIO(), chunk_size=5)
    assert "is not in UTF-8" in warning
    assert copy.getvalue().decode() == model(NAMES[encoding])


@pytest.mark.parametrize("letter", "表能予十ソ構申余")
def test_one_letter_that_ends_like_a_sign(tmp_path, letter):
    with pytest.warns(gp.ReadWarning, match="cp932"):
        found = bounds(tmp_path, model(("a", f"x{letter}", "c")).encode("cp932"))
    assert found == {"a": 8, f"x{letter}": 4, "c": 2}


@pytest.mark.parametrize(
    ("encoding", "top", "names"),
    [
        ("cp1252", "", ["größe", "Öl[1]", "été_m³"]),
        ("cp1252", "\\ENCODING=ISO-8859-1\n", ["cœur", "€", "açúcar"]),
        ("cp1250", "\\ENCODING=windows-1250\n", ["stół", "krzesło", "żółć"]),
        ("iso2022_jp", "", NAMES["cp932"]),
    ],
)
def test_names_beyond_doubt(tmp_path, encoding, top, names):
    assert list(bounds(tmp_path, model(names, top=top).encode(encoding))) == names


def test_utf_8_with_a_stray_byte_in_a_comment(tmp_path):
    content = b"\\ caf\xe9 \x81\n" + model(("voilà", "b", "c")).encode()
    assert bounds(tmp_path, content) == {"voilà": 8, "b": 4, "c": 2}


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
    with pytest.raises(gp.ReadError, match="is not text in UTF-16"):
        bounds(tmp_path, model().encode("utf-16") + b"\x00\xdc")
