"""The kit's public models. Run ``python -m tests.gpu_kit.models FROM TO BYTES`` to copy them."""

import csv
import shutil
import sys
from pathlib import Path

_BLOCK = 4096  # a file takes whole blocks on a disk
_SPARE = 64 * _BLOCK  # for the folders, the index and the cases


def entries_of(instances):
    """Return the rows of the index, the most non-zeros first."""
    if instances is None:
        return []
    with (instances / "index.tsv").open(encoding="utf-8") as stream:
        entries = list(csv.DictReader(stream, delimiter="\t"))
    return sorted(entries, key=lambda entry: -int(entry["nonzeros"]))


def model_file(instances, name):
    return instances / "models" / f"{name}.mps.gz"


def copy_what_fits(source, target, room):
    """The largest models get half of the room, and the rest is filled from the smallest up."""

    def files_of(entry):
        tables = (source / kind / f"{entry['name']}.tsv.gz" for kind in ("bounds", "solutions"))
        return [model_file(source, entry["name"]), *filter(Path.exists, tables)]

    def size_of(entry):
        return sum(-(-file.stat().st_size // _BLOCK) * _BLOCK for file in files_of(entry))

    entries, chosen, used = entries_of(source), [], _SPARE
    for order, share in ((entries, room / 2), (sorted(entries, key=size_of), room)):
        for entry in (each for each in order if each not in chosen):
            if used + size_of(entry) > share:
                break
            chosen.append(entry)
            used += size_of(entry)

    for file in (file for entry in chosen for file in files_of(entry)):
        (target / file.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target / file.relative_to(source))
    shutil.copyfile(source.parent / "cases.json", target.parent / "cases.json")
    with (target / "index.tsv").open("w", encoding="utf-8", newline="") as stream:
        index = csv.DictWriter(stream, list(entries[0]), delimiter="\t")
        index.writeheader()
        index.writerows(chosen)
    return chosen


if __name__ == "__main__":
    try:
        copied = copy_what_fits(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
    except OSError as error:
        sys.exit(f"error: {error.filename}: {error.strerror}")
    print(f"{len(copied)} public models, with up to {int(copied[0]['nonzeros']):,} non-zeros")
