"""What ``check`` runs once the wheels are installed."""

import argparse
import os
import signal
import sys
from datetime import date
from pathlib import Path

from ..emulator import AS_CUPY
from .running import SOURCE, Kit, run_steps
from .steps import STEPS

REHEARSAL = "**This was a rehearsal in the emulator. No GPU ran, and its times mean nothing.**"


def main():
    parser = argparse.ArgumentParser("check", description="Check the CUDA code on this GPU.")
    parser.add_argument("out", type=Path, metavar="OUT", help="the folder for the results")
    parser.add_argument(
        "steps", nargs="*", default=[], metavar="STEP", help=f"only these: {', '.join(STEPS)}"
    )
    parser.add_argument("--rehearse", action="store_true", help="run small, in the emulator")
    parser.add_argument("--instances", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_intermixed_args()
    if unknown := [name for name in given.steps if name not in STEPS]:
        parser.error(f"there is no step {unknown[0]!r}; the steps are {', '.join(STEPS)}")

    instances = given.instances if given.instances.is_dir() else None
    kit = Kit(given.out.resolve(), instances, given.rehearse)
    try:
        kit.begin()
    except OSError as error:
        parser.error(f"cannot write to {given.out}: {error.strerror}")
    commit = (SOURCE / "commit").read_text().strip()
    kit.note(f"## The kit's run of {date.today()}, at commit {commit}")
    if given.rehearse:
        kit.note("", REHEARSAL)
        sys.path.insert(0, str(AS_CUPY))
        os.environ["PYTHONPATH"] = os.pathsep.join([str(AS_CUPY), os.environ["PYTHONPATH"]])

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the step ends too
    first, *others = STEPS
    chosen = [name for name in others if name in (given.steps or others)]
    return run_steps(kit, {name: STEPS[name] for name in (first, *chosen)})


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
