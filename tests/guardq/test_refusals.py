"""Bad input, and work past a limit, end in exit status 2 and a message with the cause."""

from pathlib import Path

import pytest
from support import SMALL_CELL

import guardq
import symbolic
from guardq import precise

BY_LOAD = "--fresh-per-handover 24 --retrial-rate 1"

REFUSALS = [
    (f"solve --channels 5 --load 1 {BY_LOAD}", "unstable at load 1: it needs λ < cν"),
    (f"reference --channels 5 --load 1.5 {BY_LOAD}", "unstable at load 1.5"),
    (f"solve {SMALL_CELL} --channels 14.01", "channels is '14.01': give a whole number"),
    (f"solve {SMALL_CELL} --fresh-rate nan", "fresh_rate is 'nan': give a finite number"),
    (f"solve {SMALL_CELL} --retrial-rate inf", "retrial_rate is 'inf'"),
    (f"solve {SMALL_CELL} --fresh-rate 1/0", "divides by zero"),
    (f"solve {SMALL_CELL} --fresh-rate 1e999999999", "limit on the size of a number"),
    (f"solve {SMALL_CELL} --fresh-rate 0.{'1' * 2000}", "limit of 1000 digits"),
    (f"solve {SMALL_CELL} --fresh-rate -1", "0 or more"),
    (f"solve {SMALL_CELL} --retrial-rate 0", "above 0"),
    (f"solve {SMALL_CELL} --fresh-rate open('made','w')", "give a finite number"),
    (f"solve {SMALL_CELL} --guards 6", "at most the number of channels"),
    (f"solve {SMALL_CELL} --tolerance 0", "tolerance is '0'"),
    ("solve --channels 5 --load 0.5", "missing fresh_per_handover and retrial_rate"),
    (f"solve {SMALL_CELL} --plot joint.txt", ".png, .svg, .pdf"),
    (f"sweep {SMALL_CELL} --output nowhere/s.csv", "make the folder"),
    (f"sweep {SMALL_CELL} --channels 9:5", "rising"),
    (f"sweep {SMALL_CELL} --channels 5:9:0", "above 0"),
    (f"sweep {SMALL_CELL} --measure mean_obit", "nearest is mean_orbit"),
    ("size --handover-rate 1 --fresh-rate 1 --retrial-rate 1", "no target"),
    ("size --handover-rate 1 --fresh-rate 1 --retrial-rate 1 --max-fresh-blocking 0", "cannot be met"),
    ("size --handover-rate 1 --fresh-rate 1 --retrial-rate 1 --max-fresh-blocking 5", "from 0 to 1"),
    ("size --handover-rate 20 --fresh-rate 80 --retrial-rate 1 --max-handover-blocking 1%", "give max_fresh_blocking"),
    (
        f"size --channels 10 --guards 3 --no-retrials-use-guards {BY_LOAD} --max-handover-blocking 1%",
        "edge of stability",
    ),
    (f"sweep --channels 5 --load 0.1:0.9 {BY_LOAD}", "give a step"),
    (f"sweep {SMALL_CELL} --output s.xlsx", "end the name in"),
    (f"sweep {SMALL_CELL} --plot s.png", "a parameter that varies"),
    (f"sweep --channels 1:30 --load 0.01:0.3:0.01 {BY_LOAD} --plot s.png", "limit of 20"),
    ("derive tail --constants", "give a whole model"),
    ("derive closed-forms --channels 3", "for 2 channels"),
    (f"derive taylor {SMALL_CELL} --guards 2", "need one guard channel"),
    ("verify tabel-1", "nearest is table-1"),
    ("check missing.csv", "cannot read missing.csv"),
    ("check --solver os.system('x')", "give module:function"),
    ("check --solver nowhere:solve", "cannot load the solver"),
    # Options that contradict each other.
    (f"solve {SMALL_CELL} --load 0.5", "contradict"),
    (f"solve {SMALL_CELL} --tolerance 1e-9 --truncation-level 5", "contradict"),
    (f"solve {SMALL_CELL} --retrials-use-guards --no-retrials-use-guards", "contradict"),
    (f"sweep {SMALL_CELL} --output s.csv --format json", "contradict"),
    (f"size {SMALL_CELL} --max-fresh-blocking 1% --max-channels 9", "contradict"),
    (f"size --load 0.5 {BY_LOAD} --max-fresh-blocking 1%", "contradict"),
    ("check a.csv --solver guardq:solve", "contradict"),
    ("verify --list --junit j.xml", "contradict"),
    # Limits that are typed.
    (f"solve {SMALL_CELL} --channels 1e8", "limit of 10,000,000"),
    (f"solve {SMALL_CELL} --channels 5000 --guards 1001", "limit of 1000 where calls retry"),
    (f"solve {SMALL_CELL} --truncation-level 1e9", "limit of 20,000,000"),
    (f"reference {SMALL_CELL} --digits 10001", "limit of 10,000"),
    (f"derive taylor {SMALL_CELL} --order 101", "limit of 100"),
    ("derive taylor --order 9", "limit of 8"),
    (f"sweep {SMALL_CELL} --channels 1:1e7", "limit of 250,000"),
    (f"sweep {SMALL_CELL} --channels 5:1000 --retrial-rate 1:1000", "limit of 250,000"),
    (f"sweep {SMALL_CELL} --retrial-rate 1:2:x1.00000000000000000001", "limit of 250,000"),
    ("check /dev/zero", "limit of 20 MB"),
    # Limits on work that is implied.
    (f"solve --channels 5 --load 0.99999999999999 {BY_LOAD}", "limit of 20,000,000 levels"),
    (f"reference --channels 5 --load 0.99999999999999 {BY_LOAD}", "limit of 20,000,000 levels"),
    (f"solve {SMALL_CELL} --retrial-rate 1e-15", "limit of 20,000,000 levels"),
    (f"solve {SMALL_CELL} --retrial-rate 1e-70", "limit of 1e+60"),
    ("size --handover-rate 1e300 --fresh-rate 1 --retrial-rate 1 --max-fresh-blocking 1%", "limit of 1e+60"),
    (f"solve --channels 1e6 --load 0.999 {BY_LOAD} --plot joint.png", "the joint distribution needs"),
    (f"solve --channels 1000 --guards 900 --load 0.9 {BY_LOAD}", "operations, past the limit"),
    (f"reference --channels 1e6 --load 0.999 {BY_LOAD}", "operations, past the limit"),
    (f"reference --channels 5000 --load 0.9 {BY_LOAD} --estimate", "past the limit"),
    (f"reference --channels 1e7 --load 0.9 {BY_LOAD} --handover-persistence 0 --fresh-persistence 0", "GB"),
    (f"derive taylor --channels 1e6 --load 0.5 {BY_LOAD}", "lower most_idle"),
    (f"derive taylor --channels 3000 --load 0.5 {BY_LOAD} --order 100", "operations, past the limit"),
]


@pytest.mark.parametrize(("line", "cause"), REFUSALS, ids=[line[-70:] for line, _ in REFUSALS])
def test_refusal(run, line, cause):
    outcome = run(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
    assert not list(Path.cwd().iterdir())


@pytest.mark.parametrize(
    "call",
    [
        lambda: guardq.solve({"channels": 5}),
        lambda: guardq.rate_rows(None, 1),
        lambda: precise.solve(5),
        lambda: precise.reference("c=5"),
        lambda: symbolic.taylor_coefficients(5, 1),
        lambda: symbolic.tail_constants(symbolic.Cell(2)),
        lambda: guardq.sweep(channels=5, handover_rate=1, fresh_rate=1, retrial_rate=1, executor=4),
    ],
)
def test_an_argument_of_the_wrong_type_says_what_to_give(call):
    with pytest.raises(guardq.InputError, match="give a "):
        call()
