"""What differs between operating systems. Each test runs on all of them."""

import ctypes
import json
import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop._system import system
from scip_gpuprop.libscip import api

from .support.console import APART, CTRL_C
from .support.mips import market_split

AWKWARD = "ein Ordner, größer 模型"


def exit_status_of(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True).returncode


@pytest.mark.parametrize(
    ("program", "crashes"),
    [
        ("import ctypes; ctypes.cast(8, ctypes.POINTER(ctypes.c_int))[0]", True),
        ("import os; os.abort()", True),
        ("raise ValueError", False),
        ("pass", False),
    ],
)
def test_a_crash_is_told_from_an_exit(program, crashes):
    assert (system.crash_of(exit_status_of(program)) is not None) == crashes


def test_the_peak_of_memory_is_in_bytes():
    held = np.ones(2**23)
    assert held.nbytes < system.peak_bytes() < 2**36


def test_some_memory_is_free():
    assert 2**20 < system.free_bytes() < 2**50


def test_scips_library_is_found():
    assert api.any_version().SCIPmajorVersion() >= 9


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere CuPy itself checks the driver")
def test_the_driver_must_be_of_cupys_generation(monkeypatch):
    def driver_of(version):
        def get_version(pointer):
            ctypes.cast(pointer, ctypes.POINTER(ctypes.c_int))[0] = version

        return lambda name: SimpleNamespace(cuDriverGetVersion=get_version)

    monkeypatch.setattr(ctypes, "WinDLL", driver_of(13_000))
    system.require_cuda_driver(13)
    monkeypatch.setattr(ctypes, "WinDLL", driver_of(12_090))
    with pytest.raises(OSError, match="driver is for CUDA 12, and CuPy is for CUDA 13"):
        system.require_cuda_driver(13)


@pytest.mark.posix("the code for macOS")
def test_the_library_of_a_macos_wheel_is_the_bundled_one(tmp_path, monkeypatch):
    extension, library = tmp_path / "scip.so", tmp_path / ".dylibs" / "libscip.10.0.dylib"
    monkeypatch.setattr(sys, "platform", "darwin")
    assert system.scip_library(extension) == str(extension)
    library.parent.mkdir()
    library.touch()
    assert system.scip_library(extension) == str(library)


def test_paths_with_blanks_and_any_letters(command, examples, tmp_path_factory, monkeypatch):
    # The short names that Wine gives to the many folders of `tmp_path` can collide.
    folder = tmp_path_factory.mktemp("odd") / AWKWARD
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    model, copy, solution, settings = (
        folder / f"{AWKWARD}.{suffix}" for suffix in ("mps", "cip", "sol", "set")
    )
    model.write_bytes((examples / "depots.mps").read_bytes())
    settings.write_text("limits/time = 60")
    assert command("propagate", model, "-o", copy)[::2] == (0, "")
    assert command("solve", copy, "--solution", solution, "--settings", settings)[0] == 0
    assert solution.read_text().split()[2] == "240"
    assert gp.read(copy).lower.size == gp.read(model).lower.size
    assert len(list(folder.iterdir())) == 4


@pytest.mark.parametrize("encoding", ["cp437", "ascii"])
@pytest.mark.parametrize("arguments", [["search", "--stats"], ["propagate", "--variable", "量"]])
def test_a_console_that_is_not_utf8(tmp_path, encoding, arguments):
    path = tmp_path / f"{AWKWARD}.lp"
    path.write_bytes("Max\n 量\nst\n 行: 2 量 <= 7\nGeneral\n 量\nEnd\n".encode())
    done = subprocess.run(
        [sys.executable, "-P", "-m", "scip_gpuprop", *arguments, path],
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert (r"\u884c" if "propagate" in arguments else "feasible") in done.stdout.decode(encoding)


PRESSED_AT_THE_FIRST_SOLUTION = f"""
import os, sys
from scip_gpuprop.cli import live, main

def show_solution(*arguments):
    live.Display.show_solution = genuine
    os.kill(0, {CTRL_C:d})

assert "pyscipopt" not in sys.modules
genuine, live.Display.show_solution = live.Display.show_solution, show_solution
sys.exit(main())
"""


def test_a_real_ctrl_c_keeps_a_commands_solution(tmp_path):
    market_split(rows=6, size=50).writeProblem(str(path := tmp_path / "hard.lp"), verbose=False)
    arguments = "solve", path, "--time-limit=30", "--threads=1", "--json"
    done = subprocess.run(
        [sys.executable, "-P", "-c", PRESSED_AT_THE_FIRST_SOLUTION, *arguments],
        env={key: value for key, value in os.environ.items() if not key.startswith("FOR_")},
        capture_output=True,
        **APART,
    )
    assert (done.returncode, json.loads(done.stdout)["objective"] is not None) == (130, True)
