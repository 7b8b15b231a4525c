"""A signal handler's `TimeoutError` is an `OSError`, but no failure of a file or a library."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import scip_gpuprop as gp


def ring(*arguments):
    raise TimeoutError


LIBRARY_RINGS = """
from scip_gpuprop._system import system
from scip_gpuprop.libscip import api

def ring(*arguments):
    raise TimeoutError

genuine, system.scip_library = system.scip_library, ring
for connect in (api.library, api.any_version):
    try:
        connect()
    except TimeoutError:
        print("rang")
system.scip_library = genuine
print(None in (api.library(), api.any_version()))
"""


def test_scips_library_is_not_taken_for_missing(compiled):
    printed = subprocess.check_output([sys.executable, "-P", "-c", LIBRARY_RINGS], text=True)
    assert printed.split() == ["rang", "rang", "False"]


def test_standard_error_is_restored(examples, monkeypatch):
    def redirect_and_ring(*descriptors):
        monkeypatch.setattr(os, "dup2", genuine)
        genuine(*descriptors)
        ring()

    before, genuine = os.fstat(2), os.dup2
    monkeypatch.setattr(os, "dup2", redirect_and_ring)
    with pytest.raises(TimeoutError):
        gp.read(examples / "workshop.lp")
    assert os.path.samestat(os.fstat(2), before)


@pytest.mark.parametrize("name", ["workshop.lp", "depots.mps"])
def test_it_comes_out_of_every_function_that_reads_a_model(examples, name):
    def read(place, seen):
        def trace(frame, event, argument):
            is_generator = frame.f_code.co_flags & inspect.CO_GENERATOR  # closing one runs nothing
            if package in Path(frame.f_code.co_filename).parents and not is_generator:
                seen[frame.f_code] = None
                if frame.f_code is place:
                    ring()

        previous = sys.gettrace()
        sys.settrace(trace)
        try:
            gp.read(examples / name)
        finally:
            sys.settrace(previous)

    places, package = {}, Path(gp.__file__).parent
    gp.read(examples / name)  # which fills the caches
    read(None, places)
    assert len(places) > 20
    for place in places:
        with pytest.raises(TimeoutError):
            read(place, {})
