"""Printed digits, standard errors, and arrays."""

import json
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Context, Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import guardq
import verification

TABLE = [(model, row) for model, row in verification.reference_table().items() if model.channels <= 100][::5]
MODEL = guardq.Model(channels=3, handover_rate="0.5", fresh_rate=1, retrial_rate=2)
SETTINGS = "--set channels=3 --set handover_rate=0.5 --set fresh_rate=1 --set retrial_rate=2"


def check(run, content, options=""):
    Path("results").write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return run(f"check results {options}")


def verdicts(run, content, options=""):
    return [entry["passed"] for entry in check(run, content, f"{options} --format json").json["checks"]]


def printed(digits, rounding, units=0):
    def text(value):
        rounded = Context(digits, rounding).plus(value)
        return f"{rounded + units * Decimal(1).scaleb(rounded.as_tuple().exponent):e}"

    return [model.as_dict() | {"fresh_blocking": text(row["fresh_blocking"])} for model, row in TABLE]


@pytest.mark.parametrize("digits", [2, 6, 22])
def test_as_printed_passes_rounded_and_truncated_digits_and_fails_two_units(run, digits):
    for rounding in (ROUND_HALF_EVEN, ROUND_DOWN):
        assert verdicts(run, printed(digits, rounding), "--as-printed") == [True] * len(TABLE)
    for units in (-2, 2):
        assert verdicts(run, printed(digits, ROUND_HALF_EVEN, units), "--as-printed") == [False] * len(TABLE)


def test_a_flag_is_never_switched_on_but_is_named_where_it_would_cure(run):
    rounded, wrong = (check(run, printed(6, ROUND_HALF_EVEN, units)) for units in (0, 2))
    assert (rounded.status, "With --as-printed" in rounded.out) == (1, True)
    assert (wrong.status, "--as-printed" in wrong.out) == (1, False)
    estimate = check(run, f"mean_busy\n{1.51} ± 0.01\n", SETTINGS)
    assert (estimate.status, "With --simulated" in estimate.out) == (1, True)


def test_a_flag_is_named_for_an_array_only_if_it_cures_every_entry(run):
    busy = [f"{entry:.25f}" for entry in guardq.solve(MODEL).busy_distribution()]  # more digits than are right
    options = f"{SETTINGS} --as-printed"
    assert "With --rtol 1e-10 it would pass" in check(run, {"busy_distribution": busy}, options).out
    wrong = check(run, {"busy_distribution": [*busy[:-1], "0.9"]}, options)
    assert (wrong.status, "--rtol" in wrong.out) == (1, False)


def test_a_rounded_input_is_named_only_if_it_can_explain_the_miss(run):
    row = "channels,guards,orbit_capacity,fresh_rate,fresh_blocking\n1,0,0,0.333,{}\n".format
    assert "If fresh_rate 0.333 is rounded" in check(run, row("0.250000"), "--as-printed").out
    assert "is rounded" not in check(run, row("0.260000"), "--as-printed").out


def test_the_false_alarm_rate_is_for_the_whole_file(run):
    def rows(sigmas, count):
        return "mean_busy,mean_busy_se\n" + f"{1.5 + 0.01 * sigmas},0.01\n" + "1.5,0.01\n" * (count - 1)

    # The normal quantiles of 1%, and of 1% shared among 100 values, are 2.576 and 3.891.
    for sigmas, count, status in ((2.57, 1, 0), (2.58, 1, 1), (-3.88, 100, 0), (-3.90, 100, 1)):
        assert check(run, rows(sigmas, count), f"{SETTINGS} --simulated").status == status
    assert check(run, rows(2.57, 1), f"{SETTINGS} --simulated --false-alarm 5%").status == 1


def test_a_simulation_that_saw_no_event_decides_nothing(run):
    content = "handover_blocking\n0 ± 0\n"
    alone = check(run, content, f"{SETTINGS} --simulated")
    assert (alone.status, "decides nothing" in alone.out) == (1, True)
    seen = f"{guardq.solve(MODEL).handover_blocking:.3f} ± 0.002\n"
    assert check(run, content + seen, f"{SETTINGS} --simulated").status == 0
    assert check(run, "mean_busy\n1.5\n", f"{SETTINGS} --simulated").status == 2


def as_record(name, array):
    return [{name: array.tolist(), "rate_level": 4}], ""


def as_entries(name, array):
    if name == "joint":
        return "orbit,busy,probability\n" + "".join(f"{n},{i},{p}\n" for (n, i), p in np.ndenumerate(array)), ""
    rows = "".join(f"{row + 2},{i},{entry}\n" for (row, i), entry in np.ndenumerate(array))
    return "from_busy,to_busy,rate_entry\n" + rows, "--set rate_level=4"


def as_matrix(name, array):
    return "".join(" ".join(map(str, row)) + "\n" for row in array), f"--column *={name} --set rate_level=4"


@pytest.mark.parametrize("layout", [as_record, as_entries, as_matrix])
@pytest.mark.parametrize("name", ["joint", "rate_rows"])
def test_an_array_is_graded_entry_by_entry(run, name, layout):
    array = guardq.solve(MODEL).joint()[:12] if name == "joint" else guardq.rate_rows(MODEL, 4)
    content, options = layout(name, array)
    assert verdicts(run, content, f"{options} {SETTINGS}") == [True]
    array[-1, 0] *= 1 + 1e-9
    content, options = layout(name, array)
    outcome = check(run, content, f"{options} {SETTINGS}")
    assert (outcome.status, f"{name}[{11 if name == 'joint' else 3}, 0] is" in outcome.out) == (1, True)


def test_a_truncated_distribution_is_told_what_it_lacks(run):
    lacking = guardq.solve(MODEL).orbit_distribution()[6:].sum()
    outcome = check(run, [{"joint": guardq.solve(MODEL, truncation_level=5).joint().tolist()}], SETTINGS)
    assert (outcome.status, f"lacks a mass of {lacking:.3g}" in outcome.out) == (1, True)


def test_many_passing_rows_are_one_line(run):
    outcome = check(run, "mean_busy\n" + "1.5\n" * 300 + "1.9\n", SETTINGS)
    assert "300 of 301 passed." in outcome.out
    assert len(outcome.out.splitlines()) < 20


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("joint", lambda array: pd.DataFrame(array).to_csv()),
        ("joint", lambda array: pd.DataFrame(array, columns=["V1", "V2", "V3", "V4"]).to_csv()),
        ("joint", lambda array: np.array2string(array, suppress_small=True)),
        ("joint", lambda array: "[" + "; ".join(" ".join(map(str, row)) for row in array) + "]"),
        ("busy_distribution", lambda array: pd.Series(array).to_csv()),
        ("busy_distribution", lambda array: "[1] {} {}\n[3] {} {}\n".format(*array)),
    ],
)
def test_a_bare_array_may_have_labels_or_brackets(run, name, write):
    array = getattr(guardq.solve(MODEL), name)()[:5].round(4)
    for shift, passed in ((0, True), (0.001, False)):
        assert verdicts(run, write((array + shift).round(4)), f"{SETTINGS} --as-printed --column *={name}") == [passed]


def test_a_list_beside_a_note(run):
    content = f'busy_distribution,note\n"{guardq.solve(MODEL).busy_distribution().tolist()}",a\n'
    assert verdicts(run, content, SETTINGS) == [True]


@pytest.mark.parametrize(("heading", "between"), [("probability", " ± "), ("probability,probability_se", ",")])
def test_a_simulated_distribution(run, heading, between):
    true = guardq.solve(MODEL).orbit_distribution()
    for sigmas, passed in ((2.5, True), (3.5, False)):
        rows = [f"{n},{true[n] + sigmas * 1e-3}{between}0.001" for n in range(4)] + [f"30,0{between}0"]
        assert verdicts(run, "\n".join([f"orbit,{heading}", *rows]), f"{SETTINGS} --simulated") == [passed]


def test_a_bare_zero_or_one_is_no_rounding_of_any_probability(run):
    assert verdicts(run, "handover_blocking\n0\n1\n", f"{SETTINGS} --as-printed") == [False, False]
    light = check(run, "handover_blocking\n0.0000\n", SETTINGS.replace("=3", "=30") + " --as-printed")
    assert (light.status, "shows no correct digit" in light.out) == (0, True)


def test_a_workbooks_trailing_zeros_are_printed_digits(run):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "mean_busy", 1.4
    for number_format, status in (("General", 0), ("0.0000", 1)):
        book.active["A2"].number_format = number_format
        book.save("book.xlsx")
        assert run(f"check book.xlsx {SETTINGS} --as-printed").status == status
