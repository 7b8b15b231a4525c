from itertools import product

import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.reading import read_model

from ..support.mips import Answer, answer_of, enable_alone, statistics_row

pytestmark = pytest.mark.instances

WAYS = {
    "defaults": lambda model: gp.enable(model, strict=True),
    "eager": lambda model: gp.enable(
        model, strict=True, probing=True, continuous=True, backoff=False
    ),
    "alone": enable_alone,
}


@pytest.mark.models(where=lambda entry: "solve" in entry["sets"].split(","))
@pytest.mark.parametrize(("way", "seed"), [*product(["defaults", "alone"], range(3)), ("eager", 0)])
def test_known_optimum(entry, model_file, way, seed):
    model = read_model(model_file)
    model.setParam("randomization/randomseedshift", seed)
    WAYS[way](model)
    assert answer_of(model) == Answer(entry["mip_status"], float(entry["objective"] or 0))


@pytest.mark.models(where=lambda entry: entry["name"] in ("egout", "bell5", "flugpl"))
def test_scips_statistics_show_the_presolver(model_file):
    model = read_model(model_file)
    gp.enable(model, strict=True)
    model.presolve()
    row = statistics_row(model, "Presolvers", "gpuprop")
    assert row["FixedVars"] + row["ChgBounds"] > 0


def test_mixed_models_end_as_with_plain_scip(folder):
    files = sorted((folder / "odd" / "mixed").iterdir())
    assert files
    for file in files:
        plain = answer_of(read_model(file))
        for way in ("defaults", "eager"):
            model = read_model(file)
            WAYS[way](model)
            assert answer_of(model) == plain, (file.name, way)
