"""One table, under other people's names and in the layouts of their tools."""

import io
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

FRAME = pd.DataFrame(
    {
        "channels": [5, 2],
        "handover_rate": [0.7, 0.5],
        "fresh_rate": [2.8, 0.75],
        "retrial_rate": [1.0, 2.0],
        "mean_orbit": [3.125093241822905, 1.539181306923885],
    }
)
MODELS = ["c=5, λ₁=0.7, λ₂=2.8, μ=1, g=1", "c=2, λ₁=0.5, λ₂=0.75, μ=2, g=1"]
BY_POSITION = " ".join(f"--column {at}={name}" for at, name in enumerate(FRAME, 1))


def saved(write):
    def content(frame):
        write(file := io.BytesIO(), frame)
        return file.getvalue()

    return content


def typed(head, row, foot=""):
    """`{}` is a cell, and `{at}` the row's number."""
    return lambda frame: (
        head.format(*frame)
        + "".join(row.format(*cells, at=at) for at, cells in enumerate(frame.itertuples(index=False), 1))
        + foot
    )


def octave(frame):
    parts = (
        f"# name: {name}\n# type: matrix\n# rows: 1\n# columns: 2\n {' '.join(map(str, values))}\n\n\n"
        for name, values in frame.items()
    )
    return "# Created by Octave 8.4.0\n" + "".join(parts)


TEXTS = {
    "pandas, CSV": pd.DataFrame.to_csv,
    "pandas, printed": lambda frame: frame.to_string(float_format="%.15g"),
    **{
        f"pandas, JSON by {orient}": lambda frame, orient=orient: frame.to_json(orient=orient, double_precision=15)
        for orient in ("columns", "split", "index", "records", "table")
    },
    "R, write.table": typed('"{}" "{}" "{}" "{}" "{}"\n', '"{at}" {} {} {} {} {}\n'),
    "R, write.csv2": lambda frame: frame.to_csv(sep=";", decimal=","),
    "Julia, a data frame": typed(
        "2×5 DataFrame\n Row │ {} {} {} {} {}\n     │ Int64 Float64 Float64 Float64 Float64\n─────┼────────\n",
        "   {at} │ {}  {}  {}  {}  {}\n",
    ),
    "Mathematica, CSV": typed('"{}","{}","{}","{}","{}"\n', "{},{},{},{},{}*^0\n"),
    "Mathematica, lists": typed('{{{{"{}", "{}", "{}", "{}", "{}"}}', ",\n {{{}, {}, {}, {}, {}`15.}}", "}\n"),
    "Mathematica, associations": lambda frame: frame.to_json(orient="records", double_precision=15).translate(
        str.maketrans({"[": "{", "]": "}", "{": "<|", "}": "|>", ":": " -> "})
    ),
    "a model in each column": lambda frame: frame.T.to_csv(),
    "Octave": octave,
    "comments between rows": typed("{},{},{},{},{}\n", "% run {at} of 2\n{},{},{},{},{}\n"),
    "Markdown": typed(
        "# Results\n\n| {} | {} | {} | {} | `{}` |\n|--:|---|---|---|:-:|\n", "| {} | {} | {} | {} | **{}** |\n"
    ),
    "LaTeX": typed(
        "\\begin{{table}}\\caption{{Set 1, 2}}\n"
        "\\begin{{tabular}}{{r|rrrr}}\\toprule\n{} & {} & {} & {} & {} \\\\\\hline\n",
        "{} & {} & ${}$ & {} & ${} \\times 10^{{0}}$ \\\\ % checked\n",
        "\\bottomrule\n\\end{tabular}\\end{table}\n",
    ),
}
BINARIES = {
    "Excel": saved(lambda file, frame: frame.to_excel(file, engine="openpyxl")),
    "MATLAB, variables": saved(lambda file, frame: savemat(file, frame.to_dict("list") | {"guards": 1})),
    "MATLAB, a structure": saved(lambda file, frame: savemat(file, {"results": frame.to_dict("list")})),
    "NumPy, savez": saved(lambda file, frame: np.savez(file, **frame, service_rate=1)),
    "NumPy, records": saved(lambda file, frame: np.save(file, frame.to_records(index=False))),
}
HEADERLESS = {
    "savetxt": saved(np.savetxt),
    "writematrix": lambda frame: frame.to_csv(header=False, index=False),
    "a matrix in a MAT-file": saved(lambda file, frame: savemat(file, {"A": frame.to_numpy()})),
    "numbered by pandas": lambda frame: pd.DataFrame(frame.to_numpy()).to_json(orient="values", double_precision=15),
}


def check(run, content, options=""):
    Path("results").write_bytes(content if isinstance(content, bytes) else content.encode())
    return run(f"check results {options}")


def assert_each_row_is_graded(run, write, options=""):
    for frame, verdicts in ((FRAME, [True, True]), (FRAME.replace(1.539181306923885, 1.5391814), [True, False])):
        checks = check(run, write(frame), f"{options} --format json").json["checks"]
        titles = [re.sub(r"\d\.\d+", lambda number: str(float(number[0])), entry["title"]) for entry in checks]
        assert (titles, [entry["passed"] for entry in checks]) == (MODELS, verdicts)


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r")])
@pytest.mark.parametrize("layout", TEXTS)
def test_a_text_layout_in_any_encoding(run, layout, encoding, line_end):
    assert_each_row_is_graded(run, lambda frame: TEXTS[layout](frame).replace("\n", line_end).encode(encoding))


@pytest.mark.parametrize("layout", BINARIES)
def test_a_binary_layout(run, layout):
    assert_each_row_is_graded(run, BINARIES[layout])
    damaged = check(run, BINARIES[layout](FRAME)[:150])
    assert (damaged.status, "save it again" in damaged.err) == (2, True)


@pytest.mark.parametrize("layout", HEADERLESS)
def test_columns_without_a_header_are_named_by_position(run, layout):
    assert "--column 1=channels" in check(run, HEADERLESS[layout](FRAME)).err
    assert_each_row_is_graded(run, HEADERLESS[layout], BY_POSITION)


def test_a_printed_table_may_leave_out_what_the_row_above_says(run):
    table = (
        r"""\begin{tabular}{ccc} $c$ & $a$ & $B$ \\ \multirow{2}{*}{2} & 1 & 0.2000 \\ & 2 & 0.4000 \\ \end{tabular}"""
    )
    options = "--column a=fresh_rate --column B=fresh_blocking --set guards=0 --set orbit_capacity=0"
    assert check(run, table, options).out.endswith("2 of 2 passed.\n")


def test_a_synonym_is_read_and_announced(run):
    outcome = check(run, "servers,guard_channels,new_call_rate,orbit_capacity,fresh_blocking\n2,0,1,0,0.2\n")
    assert (outcome.status, "'guard_channels' is read as guards" in outcome.err) == (0, True)


def test_a_symbol_is_asked_about(run):
    content = "channels,guards,fresh_rate,orbit_capacity,mu,fresh_blocking\n2,0,2,0,2,0.2\n"
    refused = check(run, content)
    assert (refused.status, "--column mu=service_rate" in refused.err) == (2, True)
    assert check(run, content, "--column mu=service_rate").status == 0
    assert check(run, content, "--column mu=ignore").status == 1


def test_no_row_is_called_wrong_beside_a_column_that_may_be_its_parameter(run):
    content = "channels,held_back,handover_rate,fresh_rate,orbit_capacity,fresh_blocking\n2,0,0,1,0,{}\n".format
    refused = check(run, content(0.2))
    assert (refused.status, "--column held_back=guards that row fits" in refused.err) == (2, True)
    assert check(run, content(0.2), "--column held_back=guards").status == 0
    assert check(run, content(0.5)).status == 0  # right as it stands, with one guard
    assert check(run, content(0.3).replace("held_back", "iterations")).status == 1


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (FRAME.to_csv(), "--column Pb=fresh_blocking", "'Pb', which is not there"),
        (FRAME.to_csv(), "--column 1=chanels", "give channels"),
        (FRAME.to_csv(), "--set channels=3", "contradict"),
        (FRAME.to_csv(), "--set guards=many", "many"),
        (FRAME.to_csv(), "--set guards", "NAME=VALUE"),
        (FRAME.drop(columns="retrial_rate").to_csv(), "", "--set"),
        (FRAME.to_csv(), "--hunt 5", "for a solver"),
        (json.dumps(FRAME.to_dict("list") | {"guards": [1, 1, 1]}), "", "one value for each row"),
        (pickle.dumps(FRAME), "", "pickle"),
        (b"MATLAB 7.3 MAT-file", "", "-v7"),
        ('channels,fresh_blocking,note\n2,0.9,"\n3,0.9,"\n', "", "opens at line 2 swallows whole rows"),
    ],
    ids=range(11),
)
def test_a_refusal_gives_the_true_cause(run, content, options, cause):
    outcome = check(run, content, options)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


ERLANG_B = "--set guards=0 --set orbit_capacity=0 --set fresh_rate=1 --as-printed"  # 1/2, 1/5 and 1/16 for c = 1, 2, 3


def tabular(rows, caption=""):
    return rf"\caption{{{caption}}}" + "\n" + rf"\begin{{tabular}}{{cc}} $c$ & fresh blocking \\ {rows} \end{{tabular}}"


@pytest.mark.parametrize(
    "cell",
    [
        r"0.0625$^*$",
        r"\num{6.25e-2}$^{a}$",
        r"0.0625\phantom{0}",
        r"\cellcolor{gray!20}0.0625",
        r"\textcolor{red}{0.0625}$^\dagger$",
        "6.25(-2)",
        r"6.25\%",
    ],
)
def test_a_papers_markup_leaves_the_value(run, cell):
    for text, status in ((cell, 0), (cell.replace("25", "27"), 1)):
        assert check(run, tabular(rf"\multicolumn{{2}}{{c}}{{Light load}} \\ 3 & {text} \\"), ERLANG_B).status == status


def test_a_cell_spans_rows_in_either_direction(run):
    rows = r"1 & 0.500 \\ & \multirow{2}{*}{0.200} \\ \multirow{-2}{*}{2} & \\ \vdots & \vdots \\"
    assert check(run, tabular(rows), ERLANG_B).out.endswith("3 of 3 passed.\n")


@pytest.mark.parametrize("top", ["channels,B (%)\n", "channels,B\n-,%\n"])
def test_a_column_in_percent(run, top):
    options = f"{ERLANG_B} --column 2=fresh_blocking"
    assert [check(run, f"{top}3,{value}\n", options).status for value in ("6.25", "0.0625")] == [0, 1]
    assert "It is 1e2 times that" in check(run, "channels,B\n3,6.25\n", options).out


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (tabular(r"1 & 0.3333 \\", r"For $\nu=2$"), "--set service_rate=2"),
        (tabular(r"1 & 0.3333 \\", r"service\_rate = 2 or 3"), "--set service_rate=VALUE"),
        ("Table 1: ν = 2\n\n| c | fresh blocking |\n|-|-|\n| 1 | 0.3333 |\n", "--set service_rate=2"),
        ("# mu = 2\nc,fresh_blocking\n1,0.3333\n", "--set service_rate=2"),
        (tabular(r"1 & 0.5 \\ \multicolumn{2}{c}{$\nu=2$} \\ 1 & 0.3333 \\"), "--column '\\nu=service_rate'"),
        ("c,fresh_blocking\nerror,error\n1,0.5\n", "'error' is no unit"),
        ("c ... fresh_blocking\n1 ... 0.5\n\n[1 rows x 30 columns]\n", "left out"),
        ("c fresh_blocking\n1.0e+02 *\n0.01 0.005\n", "common factor"),
    ],
    ids=range(8),
)
def test_what_may_have_been_misread_is_not_graded(run, content, cause):
    outcome = check(run, content, ERLANG_B)
    assert (outcome.status, cause in outcome.err) == (2, True)
