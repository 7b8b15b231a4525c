"""Steps run one by one, each in a process group of its own that a time cap ends."""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import NamedTuple

SOURCE = Path(__file__).parents[2]

PASSED, FAILED, SKIPPED = 0, 1, 77  # the exit statuses of a step
_OUTCOMES = {PASSED: "passed", FAILED: "FAILED", SKIPPED: "skipped"}
_LINES_SHOWN = 25


@dataclass(frozen=True)
class Kit:
    """What a step is given. Everything that it prints goes to the log."""

    out: Path
    instances: Path | None = None
    is_rehearsal: bool = False

    summary = property(lambda self: self.out / "summary.md")
    log = property(lambda self: self.out / "log.txt")

    def begin(self):
        self.out.mkdir(parents=True, exist_ok=True)
        for file in (self.summary, self.log):
            file.write_text("")

    def pick(self, on_a_gpu, in_a_rehearsal):
        return in_a_rehearsal if self.is_rehearsal else on_a_gpu

    def note(self, *lines):
        """Add Markdown to the summary."""
        with self.summary.open("a", encoding="utf-8") as stream:
            print(*lines, sep="\n", file=stream)

    def table(self, *titles):
        self.row(*titles)
        self.row(*["---"] * len(titles))

    def row(self, *cells):
        self.note("| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |")

    def run(self, *command, quote=lambda line: False):
        """Return whether a command succeeded. The lines to `quote` go to the summary too."""
        print("$", *command, flush=True)
        with subprocess.Popen(
            list(map(str, command)),
            cwd=SOURCE,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        ) as process:
            for line in process.stdout:
                print(line, end="", flush=True)
                if quote(line):
                    self.note(f"    {line}".rstrip())
        return process.returncode == 0


class Step(NamedTuple):
    run: Callable[[Kit], bool | None]
    """Returns whether it passed, or None if it cannot run on this machine."""
    seconds: float
    is_needed: bool = False
    """By the steps after it."""


def run_steps(kit, steps, grace=3.0, clock=monotonic):
    """Return the exit status. A step also gets the time that those before it have left.

    A late step is interrupted `grace` seconds before its end, so that pytest can still report.
    """
    deadline, status = clock(), 0
    for name, step in steps.items():
        kit.note("", f"### {name}", "")
        began, deadline, logged = clock(), deadline + step.seconds, kit.log.stat().st_size
        outcome = _outcome_of(kit, name, step, lambda end=deadline - grace: clock() >= end, grace)
        verdict = f"{name}: {outcome} after {clock() - began:.0f} s"
        kit.note("", f"**{verdict}.**")
        if outcome not in ("passed", "skipped"):
            lines = kit.log.read_bytes()[logged:].decode(errors="replace").splitlines()
            print(*lines[-_LINES_SHOWN:], sep="\n", file=sys.stderr, flush=True)
            status = 2 if step.is_needed else 1
        print(verdict, flush=True)
        if status == 2:
            break
    print(f"see {kit.summary} and {kit.log}")
    return status


def _outcome_of(kit, name, step, is_late, grace):
    process = multiprocessing.get_context("spawn").Process(target=_enter, args=(kit, name, step))
    process.start()
    try:
        while process.is_alive() and not is_late():
            process.join(0.1)
        if process.exitcode is not None:
            return _OUTCOMES.get(process.exitcode, f"CRASHED with status {process.exitcode}")
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)
        process.join(grace)
        return "TIMED OUT"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()  # it may not have had its group yet


def _enter(kit, name, step):
    os.setpgrp()
    signal.signal(signal.SIGINT, lambda *_: None)  # it is for the step's command
    with kit.log.open("a") as log:
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
    print(f"== {name}", flush=True)
    has_passed = step.run(kit)
    sys.exit(SKIPPED if has_passed is None else PASSED if has_passed else FAILED)
