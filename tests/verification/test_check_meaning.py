"""`check` may guess a file's layout, but never its meaning. Each right table has a spoilt twin that must not pass.

Erlang B gives B(4, 2) = 2/21 = 0.095238, B(4, 3) = 0.206107 and B(8, 3) = 0.00813244.
"""

import io
import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import SMALL_CELL

LOSS = "--set guards=0 --set orbit_capacity=0"
PRINTED, SIMULATED = f"{LOSS} --as-printed", f"{LOSS} --simulated"
HEADER = "channels,fresh_rate,fresh_blocking\n"
CAPACITY = "--across fresh_blocking --cells fresh_rate --solved-for fresh_rate"
GRID = "--across fresh_rate --cells fresh_blocking"


def check(run, content, options=""):
    Path("results").write_bytes(content if isinstance(content, bytes) else content.encode())
    return run(["check", "results", *shlex.split(options)])


def workbook(rows, formats=(), merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in dict(formats).items():
        book.active[cell].number_format = number_format
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def markdown(*rows):
    lines = [f"| {' | '.join(row.split(','))} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0].split(",")) + "|", *lines[1:], ""])


RUNS = "".join(f"8,3,{seed},{value}\n" for seed, value in enumerate(["0.0079", "0.0084", "0.0082", "0.0078", "0.0083"]))
# The table, its options, the rows that pass, and the piece of it that the twin has otherwise.
RIGHT = {
    "an unheaded last column": (
        "way,fresh_blocking,\nsum,0.0952,0.1200\n",
        f"{PRINTED} --set c=4 --set fresh_rate=2",
        1,
        ("0.0952,0.1200", "0.1200,0.0952"),
    ),
    "unheaded notes": (
        markdown("channels,fresh_rate,fresh_blocking,", "4,2,0.0952,few", "8,3,0.0081,enough"),
        PRINTED,
        2,
        ("81", "84"),
    ),
    "a note past the header": (f"{HEADER}4,2,0.0952,few\n8,3,0.0081,enough\n", PRINTED, 2, ("81", "84")),
    "R's numbered rows, with tabs": (
        HEADER.replace(",", "\t") + "1\t4\t2\t0.0952\n2\t8\t3\t0.0081\n",
        PRINTED,
        2,
        ("81", "84"),
    ),
    "a percentage in a heading": (
        "channels,Erlangs at 2% GoS,fresh_blocking\n4,1.092,0.0200\n",
        f"{PRINTED} --column 2=fresh_rate",
        1,
        ("0.0200", "2.0000"),
    ),
    "a heading in percent": ("channels,fresh_rate,Fresh blocking [%]\n4,2,9.52\n", PRINTED, 1, ("9.52", "0.0952")),
    "a factor": ("c,fresh_rate,B ×10³\n8,3,8.13\n", f"{PRINTED} --column 3=fresh_blocking*1e-3", 1, ("8.13", "8.15")),
    "settings above": (
        "fresh_rate = 6\nservice_rate = 2\n\nchannels,fresh_blocking\n4,0.2061\n8,0.0081\n",
        PRINTED,
        2,
        ("rate = 2", "rate = 3"),
    ),
    "settings in a comment": (
        "# Erlang B, with fresh_rate=3 E, guards=0 and service rate: 2\nc,fresh_blocking\n4,0.2061\n",
        "--as-printed --set orbit_capacity=0",
        1,
        ("=3", "=2"),
    ),
    "settings in two cells": (
        "fresh_rate;3\nguards;0\nc;fresh_blocking\n4;0,2061\n8;0,0081\n",
        "--as-printed --set orbit_capacity=0",
        2,
        (";3", ";2"),
    ),
    "settings for each block": (
        "c,fresh_blocking\n# fresh_rate = 2\n4,0.0952\n# fresh_rate = 3\n4,0.2061\n",
        PRINTED,
        2,
        ("= 3", "= 2"),
    ),
    "settings for each table": (
        "".join(
            f"fresh_rate = {a}\n\n{markdown('c,fresh_blocking', f'4,{b}')}\n" for a, b in ((2, 0.0952), (3, 0.2061))
        ),
        PRINTED,
        2,
        ("= 3", "= 2"),
    ),
    "a caption below": (
        r"\begin{table}\begin{tabular}{cc}c & fresh blocking \\ 4 & 0.0952\end{tabular}\caption{For "
        r"$a = 2$.}\end{table}",
        f"{PRINTED} --column a=fresh_rate",
        1,
        ("= 2", "= 3"),
    ),
    "dittos, erlangs and dots": (
        markdown("channels,fresh_rate,fresh_blocking", "4,2 E,0.09523...", ",3 Erl,0.20610…"),
        PRINTED,
        2,
        ("610", "614"),
    ),
    "ditto marks": (f'{HEADER}4,2,0.0952\n〃,3,0.2061\n8,"""",0.0081\n', PRINTED, 3, ("81", "84")),
    "dittos that a CSV needs": (
        "guards," + HEADER + "0,4,2,0.0952\n,,3,0.2061\n",
        "--as-printed --set orbit_capacity=0",
        2,
        ("61", "64"),
    ),
    "erlangs with a service rate": (
        "c,offered load,service_rate,fresh_blocking\n4,2,1/180,0.0952\n",
        PRINTED,
        1,
        ("52", "55"),
    ),
    "a total": (f"{HEADER}4,2,0.0952\n8,3,0.0081\nTotal,5,0.1033\n", PRINTED, 2, ("81", "84")),
    "a labelled mean": (f"case,{HEADER}a,4,2,0.0952\nb,8,3,0.0081\nAverage,6,2.5,0.0517\n", PRINTED, 2, ("81", "84")),
    "savetxt": (
        "# channels, fresh_rate, fresh_blocking\n4.0e+00 2.0e+00 9.523809523809523e-02\n",
        LOSS,
        1,
        ("5238095238", "5238195238"),
    ),
    "savetxt, the other way": (
        "# channels fresh_rate fresh_blocking\n4,2,0.095238095238\n",
        LOSS,
        1,
        ("0952380", "0952381"),
    ),
    "all the traffic": (
        "servers,arrival_rate,blocking\n4,2,0.095238095238\n",
        "--set guards=0 --set fresh_persistence=0 --column blocking=fresh_blocking",
        1,
        ("0952380", "0952381"),
    ),
    "Erlang C": (
        "channels,fresh_rate,service_rate,fresh_blocking\n2,1200,1200,0.33333333333333\n",
        "--set guards=0 --set retrial_rate=1e30",
        1,
        ("0.3333333333", "0.3333333343"),
    ),
    "half of an interval": (
        f"With 95% confidence intervals\n{HEADER}8,3,0.0086 ± 0.0005\n",
        f"{SIMULATED} --confidence 95%",
        1,
        ("86", "91"),
    ),
    "an interval": (
        f'{HEADER}8,3,"[0.0079, 0.0089]"\n',
        f"{SIMULATED} --confidence 95%",
        1,
        ("79, 0.0089", "89, 0.0099"),
    ),
    "a value and its interval": (
        markdown("c,fresh_rate,fresh_blocking (%)", "8,3,0.84 (0.79; 0.89)"),
        f"{SIMULATED} --confidence 90%",
        1,
        ("0.84 (0.79; 0.89)", "0.94 (0.89; 0.99)"),
    ),
    "a pair of columns": (
        "c,fresh_rate,fresh_blocking,ci_low,ci_high\n8,3,0.0084,0.0079,0.0089\n",
        f"{SIMULATED} --confidence 95%",
        1,
        ("0.0084", "0.0094"),
    ),
    "a column of half-widths": (
        "c,fresh_rate,Pb,95% CI\n8,3,0.0086,± 0.0005\n",
        f"{SIMULATED} --confidence 95% --column Pb=fresh_blocking",
        1,
        ("86", "91"),
    ),
    "a deviation and a count": (
        "c,fresh_rate,fresh_blocking,fresh_blocking_sd,runs\n8,3,0.0085,0.0010,25\n",
        SIMULATED,
        1,
        ("85", "88"),
    ),
    "replications": (f"channels,fresh_rate,seed,fresh_blocking\n{RUNS}", SIMULATED, 1, ("0.0082", "0.0164")),
    "biased replications": (f"channels,fresh_rate,run,fresh_blocking\n{RUNS}", SIMULATED, 1, ("8,3,", "8,3.1,")),
    "two header rows": (
        f"{HEADER[:-1]},fresh_blocking\n,,mean,sem\n4,2,0.0961,0.0008\n8,3,0.0079,0.0002\n",
        SIMULATED,
        2,
        ("0.0079", "0.0071"),
    ),
    "three header rows": (
        ",,fresh_blocking,fresh_blocking\n,,mean,sem\nchannels,fresh_rate,,\n4,2,0.0961,0.0008\n",
        SIMULATED,
        1,
        ("61", "91"),
    ),
    "a heading over two columns": (
        r"\begin{tabular}{cccc} c & fresh rate & \multicolumn{2}{c}{Blocking} \\ & & handover & fresh \\ "
        r"4 & 2 & \multicolumn{2}{c}{0.0952} \end{tabular}",
        f"{PRINTED} --column 3=handover_blocking --column 4=fresh_blocking",
        1,
        ("52", "55"),
    ),
    "a grid": ("channels,2,3\n4,0.0952,0.2061\n8,-,0.0081\n", f"{PRINTED} {GRID}", 3, ("61", "64")),
    "a grid under a title row": (
        markdown("c,Offered traffic,", ",a = 2,a = 3", "4,9.52%,20.61%"),
        f"{PRINTED} {GRID}",
        2,
        ("61", "64"),
    ),
    "a grid with a split corner": ("c \\ fresh_rate,2 E,3 E\n4,0.0952,0.2061\n", f"{PRINTED} {GRID}", 2, ("61", "64")),
    "a grid of capacities": (
        "N,1%,2%,5%\n4,0.869,1.09,1.52\n8,3.13,3.63,4.54\n",
        f"{PRINTED} --column N=channels {CAPACITY}",
        6,
        ("3.63", "3.65"),
    ),
    "rows of capacities": (
        f"{HEADER}8,3.63,2%\n30,21.9,2%\n",
        f"{PRINTED} --solved-for fresh_rate",
        2,
        ("21.9", "22.6"),
    ),
    "too few channels": (f"{HEADER}8,3,1%\n7,3,3%\n", f"{LOSS} --solved-for channels", 2, ("8,3", "7,3")),
    "too many channels": (
        "fresh_rate,1%,3%\n3,8,7\n",
        f"{LOSS} --across fresh_blocking --cells channels --solved-for channels",
        2,
        ("8,7", "9,7"),
    ),
    "a target that is met exactly": (
        "fresh_blocking = 20%\nfresh_rate,channels\n1,2\n",
        f"{LOSS} --solved-for channels",
        1,
        ("1,2", "1,3"),
    ),
    "the traffic near the edge of stability": (
        f"{HEADER}1,1.0,99.9%\n",
        "--as-printed --set guards=0 --set retrial_rate=1 --solved-for fresh_rate",
        1,
        ("1.0", "0.8"),
    ),
    "the agents for a service level": (
        "channels,fresh_rate,service_level_0.5\n4,2,90%\n",
        "--set guards=0 --set retrial_rate=1e30 --solved-for channels",
        1,
        ("4,2", "5,2"),
    ),
}


@pytest.mark.parametrize("kind", RIGHT)
def test_a_right_table_passes_and_its_twin_does_not(run, kind):
    content, options, count, (right, wrong) = RIGHT[kind]
    outcome = check(run, content, options)
    assert (outcome.status, f"\n{count} of {count} passed." in outcome.out) == (0, True), outcome
    assert right in content
    assert check(run, content.replace(right, wrong), options).status == 1


CELL = ["channels", "handover_rate", "fresh_rate", "retrial_rate"]


@pytest.mark.parametrize(
    ("number_format", "right", "wrong"),
    [
        ("0.00%", 0.25, 0.3),
        ("#,##0.000", 0.25, 0.2),
        ("0.000_);[Red](0.000)", 0.25, 0.2),
        ('_(* #,##0.000_);_(* (#,##0.000);_(* "-"??_);_(@_)', 0.25, 0.2),
        ("0.00E+00", 0.25, 0.2),
        ("[<0.001]0.0E+00;0.000", 0.25, 0.2),
        ('0.0"%"', 25, 24),
        ("0.000", 0.25001234, 0.2601),
    ],
)
def test_the_digits_that_a_workbook_shows_are_its_printed_ones(run, number_format, right, wrong):
    def status(value):
        rows = [[*CELL, "handover_blocking"], [5, 0.7, 2.8, 1, value]]
        return check(run, workbook(rows, {"E2": number_format, "B2": "0"}), "--as-printed").status

    assert (status(right), status(wrong)) == (0, 1)


def test_a_cell_in_percent_under_a_heading_in_percent_is_scaled_once(run):
    for value, status in ((0.2500122106685827, 0), (25.00122106685827, 1)):
        content = workbook([[*CELL, "P (%)"], [5, 0.7, 2.8, 1, value]], {"E2": "0.00%"})
        assert check(run, content, "--column 5=handover_blocking").status == status


def test_a_merged_cell_holds_in_each_of_its_columns(run):
    header = [*CELL, "handover_persistence", "fresh_persistence", "loss_probability"]
    for merged, status in ((["E2:F2"], 0), ([], 1)):
        content = workbook([header, [2, 0.5, 0.5, 1, 0, None, 0.2]], (), merged)
        assert check(run, content, "--set guards=0").status == status


@pytest.mark.parametrize(
    ("content", "options", "advice"),
    [
        (f"95% CI\n{HEADER}8,3,0.0086 ± 0.0005\n", SIMULATED, "--confidence 95%"),
        ("c,fresh_rate,fresh_blocking (mean ± 90% CI)\n8,3,0.0086 ± 0.0005\n", SIMULATED, "--confidence 90%"),
        (f'{HEADER}8,3,"[0.0079, 0.0089]"\n', SIMULATED, "--confidence 95%"),
        (f"{HEADER}8,3,0.84 ± 0.05%\n", SIMULATED, "--column 'fresh_blocking=fresh_blocking*1%'"),
        ("c,fresh_rate,fresh_blocking (%),se\n8,3,0.84,0.05\n", SIMULATED, "--column 'se=fresh_blocking_se*1%'"),
        (f"All values in percent\n{HEADER}4,2,9.52\n", PRINTED, "--column 'fresh_blocking=fresh_blocking*1%'"),
        (
            "c,fresh_rate,B (×10⁻³)\n8,3,8.13\n",
            f"{PRINTED} --column 3=fresh_blocking",
            "--column 'B (×10⁻³)=fresh_blocking*1e-3'",
        ),
        ("N,1%,2%\n4,0.869,1.09\n", PRINTED, f"{CAPACITY} --column 1=channels"),
        ("channels,2,3\n4,0.0952,0.2061\n", PRINTED, GRID),
        (
            "run,mean_busy\n1,1.81,7\n2,1.81,9\n".replace(",", "\t"),
            f"{PRINTED} --set c=4 --set fresh_rate=2",
            "--column 3=ignore",
        ),
        ("channels,load,fresh_blocking\n4,2,0.0952\n", PRINTED, "--column load=fresh_rate"),
        ("channels,load (E),fresh_blocking\n4,2,0.0952\n", PRINTED, "--column 'load (E)=fresh_rate'"),
        (
            "channels,arrival_rate,fresh_blocking\n4,2,0.0952\n",
            "--as-printed --set orbit_capacity=0",
            "--column arrival_rate=fresh_rate and --set guards=0",
        ),
        (
            "c,fresh_rate (1/h),service_rate (1/min),fresh_blocking\n4,120,1,0.0952\n",
            PRINTED,
            "--column 'service_rate (1/min)=service_rate*60'",
        ),
        ("# ν = 2\nc,fresh_rate,fresh_blocking\n4,4,0.0952\n", PRINTED, "--set service_rate=2"),
        ("# speed = 2\nc,fresh_rate,fresh_blocking\n4,4,0.0952\n", PRINTED, "--column speed=service_rate"),
        (
            "guards,c,fresh_rate,handover_rate,fresh_blocking\n0,4,2,0,0.0952\n,4,3,0,0.2061\n",
            "--as-printed --set orbit_capacity=0",
            "--set guards=",
        ),
        (f"c,fresh_rate,calls,fresh_blocking\n{RUNS}", SIMULATED, "--column calls=ignore"),
    ],
    ids=lambda value: value[-40:],
)
def test_what_is_not_certain_is_refused_with_advice_that_works(run, content, options, advice):
    refused = check(run, content, options)
    assert (refused.status, advice in refused.err) == (2, True), refused
    followed = re.sub(r" and |(?<==)$", lambda part: " " if part[0] else "0", advice)
    if "×" in followed:  # it replaces the option that was given
        options = options.partition(" --column")[0]
    assert check(run, content, f"{options} {followed}").status == 0


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("# ν = 2\nc,fresh_rate,fresh_blocking\n4,2,0.0952\n", PRINTED, "Sources differ"),
        (f"Blocking in %\n{HEADER}4,2,0.0952\n", PRINTED, "scale of fresh_blocking is in doubt"),
        (f"Mean ± std\n{HEADER}8,3,0.0100 ± 0.0010\n", SIMULATED, "may not be a standard error"),
        (f"99% CI\n{HEADER}8,3,0.0086 ± 0.0005\n", f"{SIMULATED} --confidence 90%", "contradicts"),
        ("fresh_rate = 2, 3\nc,fresh_blocking\n4,0.0952\n", PRINTED, "not certain"),
        (f"{HEADER}8,3,<0.01\n", PRINTED, "cannot be read with certainty"),
        (f"{HEADER}8,3,0.0081\n", f"{SIMULATED} --confidence 95%", "has neither"),
        (f"{HEADER}8,3,0.0081\n", f"{LOSS} --confidence 95%", "only with --simulated"),
        (f"{HEADER}8,3,0.0081\n", f"{LOSS} --across fresh_rate", "go together"),
        (f"{HEADER}8,3,0.0081\n", f"{LOSS} {GRID}", "no grid"),
        ("c,guards = 1\n4,0.2\n", f"{LOSS} {GRID}", "contradicts --across"),
        (f"{HEADER}8,3,0.0081\n", f"{LOSS} --solved-for mean_busy", "give one of"),
        (f"{HEADER[:-1]},mean_busy\n8,3,1%,3\n", f"{LOSS} --solved-for channels", "one measure"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_might_pass_by_a_guess_is_refused(run, content, options, cause):
    outcome = check(run, content, options)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome


def test_the_output_the_json_and_the_report_say_how_the_file_was_read(run):
    content = "fresh_rate = 2\nservers,B (%),who\n4,9.52,me\nTotal,9.52,\n"
    options = f"{PRINTED} --column B=fresh_blocking --report page"
    said = ["fresh_blocking from 'B (%)'", "fresh_blocking is in percent", "fresh_rate=2 (line 1)", "service_rate=1"]
    said += ["line 4, which sums up the other rows", "the column 'who', which is not known"]
    text = check(run, content, options).out
    assert text.startswith("How the file was read\n")
    reading = [
        line for lines in check(run, content, f"{options} --format json").json["reading"].values() for line in lines
    ]
    page = Path("page/index.html").read_text(encoding="utf-8").replace("&#x27;", "'")
    assert [line for line in said if not (line in text and line in reading and line in page)] == []


def test_a_pass_that_decides_little_says_what_would_decide_more(run):
    coarse = check(run, f"{HEADER}30,22.6,2%\n", PRINTED)
    assert (coarse.status, "very little" in coarse.out, "--solved-for fresh_rate" in coarse.out) == (0, True, True)
    assert "Longer runs" in check(run, f"{HEADER}8,3,0.01 ± 0.01\n", SIMULATED).out
    assert "very little" not in check(run, f"{HEADER}8,3,0.81%\n", PRINTED).out


def test_replications_are_judged_by_students_t(run):
    """With four degrees of freedom, 0.9% is at 4.747 standard errors. The normal law would allow 2.6."""

    def status(errors):
        runs = pd.Series([1.5 + 0.01 * (errors + shift * 2**0.5) for shift in (-2, -1, 0, 1, 2)])
        options = "--set channels=3 --set handover_rate=0.5 --set fresh_rate=1 --set retrial_rate=2 --simulated"
        return check(run, runs.rename("mean_busy").to_csv(index=False), options).status

    assert (status(4.74), status(4.76)) == (0, 1)


EXTRAS = "--within 1/3,2 --quantile 95% --calls fresh,all --elasticities"


@pytest.mark.parametrize(
    "line",
    [
        f"solve {SMALL_CELL} --format json",
        f"sweep {SMALL_CELL} --channels 3,5 --format csv",
        f"sweep {SMALL_CELL} --format json",
    ],
)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("fresh_wait_quantile_0.95", "4.26243386"),
        ("wait_quantile_0.95", "4.09638047"),
        ("fresh_service_level_1/3", "0.53553366"),
        ("wait_over_1/3", "0.41611652"),
        ("elasticity.handover_blocking.retrial_rate", "0.13197559"),
    ],
)
def test_all_that_solve_and_sweep_write_is_graded(run, line, name, value):
    ours = run(f"{line} {EXTRAS}").out
    outcome = check(run, ours)
    assert (outcome.status, outcome.err, "estimated in float64, and not proved" in " ".join(outcome.out.split())) == (
        0,
        "",
        True,
    )
    spoilt = check(run, ours.replace(value, value[:-2] + "99"))
    assert (spoilt.status, f"{name} is " in spoilt.out) == (1, True)


def test_a_tight_tolerance_gets_a_precise_reference(run):
    """In M/M/1, P(W > 0) is ρ, and the mean orbit ρ²(1 + ν/μ)/(1 − ρ) has the elasticity −ν/(μ + ν) in μ."""
    options = "--set c=1 --set guards=0 --set fresh_rate=0.25 --set retrial_rate=3 --rtol 1e-14"
    table = "wait_over_0,elasticity.mean_orbit.retrial_rate\n{},{}\n".format
    rows = [(0.25, -0.25), (0.25000000000001, -0.25), (0.25, -0.2500000000001)]
    assert [check(run, table(*row), options).status for row in rows] == [0, 1, 1]


def test_random_order_is_named_beside_a_service_level(run):
    call_centre = "--guards 0 --fresh-rate 290.3/3600 --service-rate 1/360 --retrial-rate 1e30"
    line = f"size {call_centre} --service-level 80% --within 20"
    assert all(words in run(line).out for words in ("channels = 34", "random order"))
    assert "random order" in run(f"{line} --format json").json["caveat"]
    assert "random order" in run(f"sweep {call_centre} --channels 34 --quantile 90%").err
    assert "random order" not in run(f"solve {call_centre} --channels 34").out
    first_come = "channels,fresh_rate,service_level_1\n2,1,0.8774\n"  # 1 − e⁻¹/3
    assert "random order" in check(run, first_come, "--as-printed --set guards=0 --set retrial_rate=1e30").out


ERLANG_B = """
def solve(model):
    assert (model.guards, model.orbit_capacity) == (0, 0)
    traffic, blocking = float(model.arrival_rate / model.service_rate), 1.0
    for count in range(1, model.channels + 1):
        blocking = traffic * blocking / (count + traffic * blocking)
    return {"fresh_blocking": blocking}

def spoilt(model):
    return {"fresh_blocking": solve(model)["fresh_blocking"] * (1.001 if model.load >= 1 else 1)}
"""


def test_a_solver_is_tried_on_the_family_that_is_set(run):
    Path("erlang_b.py").write_text(ERLANG_B)
    right, wrong = (run(f"check --solver erlang_b:{name} {LOSS} --hunt 60") for name in ("solve", "spoilt"))
    assert (right.status, "with c from 1 to 1000" in right.out) == (0, True), right
    assert (wrong.status, "Every failure has ρ ≥ 1." in wrong.out) == (1, True)
    assert "FAIL hunt: " in wrong.out
    assert run(f"check --solver erlang_b:solve {LOSS} --set c=4 --set fresh_rate=2").out.endswith("1 of 1 passed.\n")


def test_a_program_is_tried_on_the_family_that_is_set(run):
    Path("busy.awk").write_text(
        'BEGIN { FS = ","; print "guards,mean_busy" }\nNR > 1 { printf "%d,%.17g\\n", $6, ($2 + $3) / $5 }'
    )
    line = ["check", "--command", "awk -f busy.awk", "--max-channels", "10", "--set", "guards=0"]
    assert (run(line).status, run([*line, "--set", "orbit_capacity=3"]).status) == (0, 1)


PRINTED_GRID = r"""\begin{table}
\caption{Handover blocking for $c=5$, $\lambda_1=0.14$ and $\nu=1$.}
\begin{tabular}{cccc}
$\lambda_2$ & $\mu=0.1$ & $\mu=1$ & $\mu=10$ \\ \hline
3.36 & 0.1931 & 0.2389 & 0.3308 \\
\end{tabular}
\end{table}
"""


@pytest.mark.parametrize(
    ("printed", "altered", "status", "words"),
    [
        ("", "", 0, "3 of 3 passed"),
        ("0.2389", "0.2839", 1, "2 of 3 passed"),
        (r"\mu=10", r"\theta=10", 2, "name both"),
        (r"$\nu=1$", r"$\theta=1$", 2, "what is"),
    ],
)
def test_a_grid_with_symbols_in_its_headings_and_its_caption(run, printed, altered, status, words):
    Path("grid.tex").write_text(PRINTED_GRID.replace(printed, altered))
    grid = "--across retrial_rate --cells handover_blocking --column 1=fresh_rate"
    outcome = run(f"check grid.tex --as-printed {grid} --set handover_rate=0.14")
    assert (outcome.status, words in outcome.out + outcome.err) == (status, True)
