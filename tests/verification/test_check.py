import csv
import json
import math
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, SMALL_CELL

import guardq
import verification
from guardq import InputError
from guardq.tables.cells import decimal_mark, number_text
from verification.grading import Criterion
from verification.grading._files import grade_file
from verification.reading import Naming, read_results
from verification.references.examples import at_load
from verification.references.tables import _models

HEADER = "channels,handover_rate,fresh_rate,retrial_rate,handover_blocking,mean_orbit\n"
CLEAN = HEADER + "5,0.7,2.8,1,0.2500122106685827,3.125093241822905\n2,0.5,0.75,2,0.4421637386152231,1.539181306923885\n"
RECORDS = [
    dict(zip(HEADER.strip().split(","), map(float, row.split(",")), strict=True)) for row in CLEAN.splitlines()[1:]
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page and title": ("Résultats, µ = 1\n\n" + EUROPEAN).encode("cp1252"),
    "separator hint": ("sep=;\n" + EUROPEAN).encode(),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in EUROPEAN.splitlines()).encode(),
    "empty rows and columns": CLEAN.replace("\n", ",,\n\n,,,,\n").encode(),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "headings in words": (HEADER.replace("_", " ").title().replace(",", " , ") + CLEAN[len(HEADER) :]).encode(),
    "exponents": CLEAN.replace("0.7,", "7.0E-01,").replace("2.8,", "2.8D+00,").encode(),
    "percentages": CLEAN.replace("0.2500122106685827", "25.00122106685827 %").encode(),
    "decimal commas, with points before exponents": EUROPEAN.replace("0,75", "7.5e-1").encode(),
    "full-width digits in a fence": ("```csv\n" + CLEAN.replace("2.8", "２．８") + "```").encode(),
    "numpy.savetxt": ("# " + CLEAN.replace(",", "  ")).encode(),
    "pandas.to_json": json.dumps({name: dict(enumerate(row[name] for row in RECORDS)) for name in RECORDS[0]}).encode(),
    "ratios": CLEAN.replace("0.75", "3/4").encode(),
    "a column of notes": CLEAN.replace("\n", ",remark\n").encode(),
    "JSON": json.dumps(RECORDS).encode(),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)).encode("utf-8-sig"),
    "JSON by column": json.dumps({name: [record[name] for record in RECORDS] for name in RECORDS[0]}).encode(),
}


def check(run, content, options=""):
    Path("results").write_bytes(content if isinstance(content, bytes) else content.encode())
    return run(f"check results {options}")


@pytest.mark.parametrize("way", SAVED_AS)
def test_files_as_people_save_them_get_the_verdict_of_a_clean_one(run, way):
    def grades(content, rtol):
        outcome = check(run, content, f"--rtol {rtol} --format json")
        return outcome.status, [(entry["title"], entry["digits"]) for entry in outcome.json["checks"]]

    for rtol, status in ((1e-12, 0), (1e-18, 1)):
        assert grades(SAVED_AS[way], rtol) == (status, grades(CLEAN, rtol)[1])


@pytest.mark.parametrize(
    ("cells", "delimiter", "last"),
    [
        (["0.5", "1,234"], ",", "1234"),
        (["0,5", "1,234"], "\t", "1.234"),
        (["1,234"], ";", "1.234"),
        (["1.234"], ";", "1.234"),
        (["10,859.97"], ",", "10859.97"),
        (["10.859,97"], ";", "10859.97"),
        (["10\xa0859,97"], ";", "10859.97"),
    ],
)
def test_thousands_and_decimal_marks(cells, delimiter, last):
    assert number_text(cells[-1], decimal_mark([("line 2", cell) for cell in cells], delimiter)) == last


def test_it_shows_the_correct_digits(run):
    outcome = check(run, HEADER + "5,0.7,2.8,1,0.25,3.12509324\n", "--rtol 1e-6")
    assert outcome.status == 1
    assert outcome.out.partition("Correct digits")[2].splitlines()[4].split()[:5] == ["line", "2", "FAIL", "4.3", "9.2"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("5,0.7,2.8,1,NaN,3.125093241822905", "handover_blocking is 'NaN'"),
        ("5,0.7,2.8,1,,3.125093241822905", "handover_blocking is empty"),
        ("5,0.7,2.8,1,#DIV/0!,3.125093241822905", "give a finite number"),
        ("100,1,24,1,0,9.056466397612436e-28", "relative error 1.0e+00"),
        ("2000,16,384,1,0,0", "below float64's range"),
        ("3,1,2,1,0.5,0.5", "unstable"),
        ("five,0.7,2.8,1,0.25,3.1", "channels is 'five'"),
        ("1e6,1000,998000,1,0.25,3.1", "past the limit"),
    ],
)
def test_a_row_that_is_wrong_or_cannot_be_graded_fails(run, row, cause):
    outcome = check(run, f"{CLEAN}{row}\n")
    assert outcome.status == 1
    assert cause in outcome.out.partition("FAIL line 4:")[2]
    assert "2 of 3 passed" in outcome.out


NOTED = "note," + HEADER + "base," + CLEAN.splitlines()[1] + "\n"
WRONG = "3,0.06,1.44,10000,0.9,77"


@pytest.mark.parametrize(
    "content",
    [
        f"{NOTED}#2 slow,{WRONG}",
        f"{NOTED}// slow,{WRONG}",
        f"{NOTED}#3,3,,,,,",
        f"{NOTED}#REF!,,,,,,",
        f"{CLEAN}#REF!,0.7,2.8,1,0.25,3.1",
        f"{CLEAN}#N/A,#N/A,#N/A,#N/A,#N/A,#N/A",
        f"{CLEAN}# {WRONG}",
        f"{CLEAN}# {WRONG}".replace(",", " "),
        f"{NOTED}#2,{WRONG}".replace(",", " "),
    ],
    ids=lambda content: content.splitlines()[-1],
)
def test_a_row_with_data_fails_however_it_starts(run, content):
    outcome = check(run, content)
    assert (outcome.status, outcome.out.count("FAIL line")) == (1, 1)


@pytest.mark.parametrize("delimiter", ", \t")
@pytest.mark.parametrize("comment", ["# run 2 of 3", "# seed, 42", "// c = 5, 10, 20", "#", "# a note,,,,,"])
def test_a_comment_is_still_a_comment(run, comment, delimiter):
    assert check(run, f"{comment}\n{CLEAN.replace(',', delimiter)}{comment}\n").out.endswith("2 of 2 passed.\n")


def test_a_right_row_passes_whatever_its_note(run):
    assert check(run, NOTED.replace("base", "#1")).out.endswith("1 of 1 passed.\n")


@pytest.mark.parametrize("rtol", [1e-10, 1e-13])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda ours: ours.update(busy_distribution=[9] * 6), "busy_distribution[0] is 9"),
        (lambda ours: ours["busy_distribution"].pop(), "has 5 entries"),
        (lambda ours: ours["busy_distribution"].__setitem__(2, None), "busy_distribution[2] is 'null'"),
        (lambda ours: ours.update(orbit_distribution=[-1]), "orbit_distribution[0] is -1"),
        (lambda ours: ours.update(orbit_distribution=[]), "give a list of numbers"),
        (lambda ours: ours["orbit_distribution"].append(1e-9), "is 1.0"),
        (lambda ours: ours["log10"].update(mean_orbit=0.4948634), "log10 mean_orbit is 0.49"),
        (lambda ours: ours["log10"].update(mean_wait=None), "log10 mean_wait is None"),
        (lambda ours: ours.update(bounds={"mean_orbit": ["3.2", "3.3"]}), "nearest bound of mean_orbit is 3.2"),
    ],
)
def test_all_that_guardq_writes_is_graded(run, spoil, cause, rtol):
    ours = run(f"solve {SMALL_CELL} --distributions --format json").json
    assert check(run, json.dumps(ours), f"--rtol {rtol}").status == 0
    spoil(ours)
    outcome = check(run, json.dumps(ours), f"--rtol {rtol}")
    assert (outcome.status, cause in outcome.out) == (1, True)


def test_what_a_right_distribution_leaves_out_is_named(run):
    tiny = run(
        "solve --channels 500 --load 0.08 --fresh-per-handover 24 --retrial-rate 1 --distributions --format json"
    )
    outcome = check(run, tiny.out)
    assert (outcome.status, "of busy_distribution are below 1e-290, and not graded" in outcome.out) == (0, True)
    first = guardq.solve(at_load(5, "0.7", 1, 4)).orbit_distribution()[:2]
    outcome = check(
        run, f'channels,load,fresh_per_handover,retrial_rate,orbit_distribution\n5,0.7,4,1,"{first.tolist()}"'
    )
    assert (outcome.status, f"lacks a mass of {1 - first.sum():.3}" in outcome.out) == (0, True)


def test_what_is_not_read_is_named(run):
    assert "column 1, which has no heading, is ignored" in check(run, NOTED.removeprefix("note")).err
    assert "'seed' is not known, and is ignored" in check(run, json.dumps({"seed": 4, "runs": RECORDS})).err


@pytest.mark.parametrize(
    "line",
    ["check missing.csv", "check results --rtol 0", "check results --typo", "verify tabel-1", "verify --format x"],
)
@pytest.mark.parametrize("flag", ["--junit results.xml", "--junit=results.xml"])
def test_an_older_junit_file_does_not_outlive_a_refusal(run, line, flag):
    assert check(run, CLEAN, flag).status == 0
    assert all(float(case.get("time")) > 0 for case in ElementTree.parse("results.xml").iter("testcase"))
    assert run(f"check {flag} --help").status == 0
    assert Path("results.xml").exists()
    assert run(f"{line} {flag}").status == 2
    assert not Path("results.xml").exists()


def test_results_that_are_named_as_the_junit_file_by_a_slip_are_kept(run):
    assert (check(run, CLEAN, "--junit results").status, run("check --junit results").status) == (2, 2)
    assert Path("results").read_text() == CLEAN


def test_a_stable_model_marked_unstable_fails(run):
    assert check(run, f"status,{HEADER}unstable,5,0.7,2.8,1,,\n").status == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("[]", "no rows"),
        ("channels,handover_rate,fresh_rate,retrial_rate\n5,1,1,1", "no known measure"),
        (CLEAN.replace("mean_orbit", "mean_orbt"), "'mean_orbt' is not known; the nearest is mean_orbit"),
        (CLEAN.replace("mean_orbit", "nu"), "--column nu=service_rate"),
        (CLEAN.replace("channels", "N"), "missing channels"),
        (CLEAN.replace("mean_orbit", "Handover Blocking"), "line 1 has 'handover_blocking' twice"),
        (CLEAN.replace(".", ","), "line 2 has 10 cells under a header of 6"),
        (EUROPEAN.replace("0,75", "1.750"), "line 3 is ambiguous"),
        (HEADER.replace(",", "\t") + "2000\t16\t1,384\t1\t0\t0", "line 2 is ambiguous"),
        ('[{"channels": 5,\n oops}]', "line 2 is not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ('{"format_version": 2, "points": []}', "upgrade guardq"),
        (f"channels,load,fresh_per_handover,retrial_rate,mean_orbit\n5,0.7,4,1,77\n{CLEAN}", "line 2 has data above"),
        (json.dumps({"runs": RECORDS, "more": [None, RECORDS[0]]}), "inside 'more'"),
        (json.dumps({"runs": RECORDS, "last": RECORDS[0]}), "inside 'last'"),
        (json.dumps(RECORDS[0] | {"runs": RECORDS}), "inside 'runs'"),
        (b"PK\x03\x04", "cannot read the archive"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_file_that_cannot_be_read_one_way_is_refused(run, content, cause):
    outcome = check(run, content)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_a_stray_column_is_named_and_no_far_name_is_suggested(run):
    outcome = check(run, SAVED_AS["a column of notes"].replace(b"remark", b"mean_time", 1))
    assert outcome.status == 0
    assert outcome.err == "guardq: the column 'mean_time' is not known, and is ignored.\n"


def test_users_text_stays_text(run):
    outcome = check(run, f"{HEADER}5,<b>&\x1b[31m\x01,2.8,1,0.25,3\n", "--junit results.xml")
    assert "\x1b" not in outcome.out
    assert "<b>&" in ElementTree.parse("results.xml").find(".//failure").get("message")


@pytest.mark.parametrize(
    "line", [f"solve {SMALL_CELL}", f"reference {SMALL_CELL}", f"sweep {SMALL_CELL} --channels 3:5"]
)
def test_it_reads_what_guardq_writes(run, line):
    outcome = check(run, run(f"{line} --format json").out)
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/data/format_*/*")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_files_stored_in_any_format_still_open_whole(run, path):
    outcome = check(run, path.read_bytes(), "--format json")
    assert (outcome.status, outcome.err) == (0, "")
    assert list(outcome.json["checks"][-1]["digits"]) == list(guardq.MEASURES)


@st.composite
def damaged_files(draw):
    data = bytearray(draw(st.sampled_from(list(SAVED_AS.values()))))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 3))] = draw(
            st.binary(max_size=3) | st.text(',;."\n{}[]:e-%/', max_size=3).map(str.encode)
        )
    return bytes(data)


@settings(max_examples=400)
@given(st.binary() | damaged_files())
def test_the_reader_gives_grades_or_a_clear_error(tmp_path, data):
    (path := tmp_path / "results").write_bytes(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("guardq.support.limits.BALL_OPERATIONS", 2e6)  # a damaged digit can make a huge model
        try:
            outcome = [grade.detail for grade in grade_file(read_results(path, Naming()), Criterion(), None, print)[0]]
        except InputError as error:
            outcome = [str(error)]
    assert outcome
    assert all(outcome)


def test_the_table_spans_the_hard_regimes_and_matches_its_recipe():
    table = verification.reference_table()
    assert list(table) == list(dict.fromkeys(model for _, model in _models()))
    assert len(table) >= 200
    assert {1, 1000} <= {model.channels for model in table}
    assert {len(value.as_tuple().digits) for row in table.values() for value in row.values() if value} == {30}


@pytest.mark.parametrize("name", ["table.csv", "table.json"])
def test_the_exported_table_passes_its_own_check(run, name):
    assert run(f"table --output {name}").status == 0
    assert run(f"check {name} --rtol 1e-25").out.endswith(f"of {len(verification.reference_table())} passed.\n")
    assert run(f"check {name} --rtol 1e-25").status == 0


@pytest.mark.parametrize("line", ["table", f"sweep {SMALL_CELL} --service-rate 1,71/70 --digits 50"])
def test_a_csv_holds_numbers_and_loses_no_model(run, line):
    assert run(f"{line} --output ours.csv").status == 0
    rows = list(csv.DictReader(Path("ours.csv").read_text().splitlines()))
    numbers = [
        text for row in rows for name, text in row.items() if name not in ("retrials_use_guards", "status", "exact")
    ]
    assert all(math.isfinite(float(text)) for text in numbers)
    titles = [check["title"] for check in run("check ours.csv --rtol 1e-25 --format json").json["checks"]]
    assert any("1/70," in title for title in titles)


def test_a_number_that_was_changed_without_its_ratio_fails(run):
    ours = run(f"sweep {SMALL_CELL} --service-rate 4/3 --format csv").out
    assert check(run, ours.replace("1." + "3" * 35, "1.333333333")).status == 0
    assert "4/3 in the column exact" in check(run, ours.replace("1." + "3" * 35, "1.5")).out


def test_guardq_solve_passes(run):
    assert run("check --solver guardq:solve --rtol 1e-12").status == 0
    verification.assert_solver(guardq.solve, rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "right"),
    [(at_load(5, "0.7", 1, 4), True), (at_load(5, "0.7", "0.01"), False), (at_load(1000, "0.3"), False)],
    ids=["the paper's own case", "slow retrials", "a large cell"],
)
def test_the_papers_algorithm_fails_where_it_is_wrong(run, model, right):
    assert (
        check(run, json.dumps([model.as_dict() | verification.paper_solver(model)]), "--rtol 1e-6").status == 1 - right
    )
