import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("selection", "status", "text"),
    [("gpu", 1, "only GPU tests were asked for"), ("not (emulated or slow)", 0, "no GPU")],
)
def test_gpu_tests_fail_without_a_gpu_if_they_alone_were_asked_for(selection, status, text):
    tests = Path(__file__).parents[2] / "test_engine.py"
    flags = "-m", selection, "-k", "afresh", "-p", "no:cacheprovider"
    done = subprocess.run(
        [sys.executable, "-P", "-m", "pytest", tests, *flags],
        env=os.environ | {"CUDA_VISIBLE_DEVICES": "-1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, text in done.stdout) == (status, True), done.stdout
