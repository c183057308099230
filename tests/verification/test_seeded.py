import random
from fractions import Fraction
from itertools import islice

import pytest

from verification.references.seeded import SEEDED_TABLE, Family, LogUniform, seeded_models, whole_space
from verification.references.tables import stored_table


def test_the_stored_table_has_the_models_that_its_command_draws():
    assert seeded_models(1, 240, 3000, 400_000, 30) == list(stored_table(SEEDED_TABLE))


@pytest.mark.parametrize(
    "fixed",
    [{"guards": 0}, {"channels": 2, "load": Fraction(1, 2)}, {"fresh_rate": 3, "retrial_rate": 2, "service_rate": 7}],
)
def test_what_is_fixed_holds_in_every_model(fixed):
    models = {*islice(Family(whole_space(50).ranges, fixed).models(random.Random(0)), 30)}
    assert len(models) == 30
    assert all(getattr(model, name) == value for model in models for name, value in fixed.items())


def test_a_stratified_sample_uses_up_a_list_and_draws_afresh_from_an_interval():
    family = Family({"channels": [*range(1, 101)], "load": LogUniform(-2, 0)})
    sample = list(islice(family.stratified(random.Random(0)), 100))
    assert sorted(values["channels"] for values in sample) == family.ranges["channels"]
    assert len({values["load"] for values in sample}) > 90
