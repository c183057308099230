"""Tables of moves, as other tools write them, and the exports."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import mmread, savemat
from support import ROOT, SMALL_CELL, assert_close

import guardq
from guardq import Chain, Move
from guardq.model.chains import read_chain

STORED = ROOT / "tests/data/chain_1/moves.csv"
HEADER = "source,target,step,rate,per_level,first_level,last_level"
QUEUE = Chain([Move(1, 1, 1, "0.5"), Move(1, 1, -1, 0, "1.5", 0, None), Move(1, 2, 0, 1, 0, 0, 3), Move(2, 1, 0, 2)])
COMMAND = r"\[\] phase=(\d) & level>=(\d) & level<=(\d) -> (.*) : \(phase'=(\d)\)(?: & \(level'=(.*)\))?;"
ROWS = ["1,1,1,0.5,0,0,", "1,1,-1,0,1.5,0,", "1,2,0,1,0,0,3", "2,1,0,2,0,0,"]


def table(no_end="", delimiter=",", header=HEADER):
    return "\n".join(line.replace(",", delimiter) for line in [header, *(re.sub(",$", f",{no_end}", r) for r in ROWS)])


LAYOUTS = {
    "plain": table(),
    "writetable": table("Inf"),
    "writematrix": table("NaN", header=""),
    "array2table": table("Inf", header=",".join(f"Var{place}" for place in range(1, 8))),
    "save -ascii": "\n".join("".join(f"{float(cell or 'inf'):16.7e}" for cell in row.split(",")) for row in ROWS),
    "write.csv": "\n".join(f'"{place or ""}",{line}' for place, line in enumerate(table("NA").split("\n"))),
    "write.csv2": table("NA", ";").replace(".", ","),
    "write.table": "\n".join(f'"{place}" ' * bool(place) + s for place, s in enumerate(table("NA", " ").split("\n"))),
    "savetxt": "# " + table("inf", " "),
    "a spreadsheet": "\ufeffMy model\r\n\r\n" + table(delimiter="\t").title().replace("\n", "\r\n"),
    "few columns": "To,From,per level,rate,step,last_level,Remarks\n1,1,,1/2,1,,calls\n1,1,1.5,,-1\n2,1,,1,,3\n1,2,,2",
    "no header, and empty cells": "\n".join(["My model,,,,,,", "1,1,1,0.5,,,", "1,1,-1,,1.5,,", *ROWS[2:]]),
    "comments": "# λ = 0.5, μ = 1.5, and 2 phases\n" + table().replace("\n1,2", "\n% to phase 2, and back\n1,2"),
    "a remark of two lines": table(header=f"{HEADER},comment").replace(ROWS[0], f'{ROWS[0]},"calls\n2,1,0,5"'),
    "pandas' index, twice": "\n".join(
        f"{place or ''},{place or 'Unnamed: 0'},{line}" for place, line in enumerate(table().split("\n"))
    ),
    "JSON lists": json.dumps({"moves": [[cell or None for cell in row.split(",")] for row in ROWS]}),
    "JSON objects": json.dumps([vars(move) for move in QUEUE.moves], default=float),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_chain(tmp_path, layout):
    (path := tmp_path / "moves.txt").write_text(LAYOUTS[layout], encoding="utf-8")
    assert read_chain(path) == QUEUE


def test_moves_come_from_any_file_that_results_come_from(tmp_path):
    frame = pd.read_csv(io.StringIO(table()))
    frame.to_excel(tmp_path / "moves.xlsx")
    savemat(tmp_path / "moves.mat", {"A": frame.to_numpy()})
    (tmp_path / "moves.json").write_text(frame.to_json())
    (tmp_path / "moves.md").write_text(
        table(delimiter="|").replace("\n", "\n" + "-|" * 6 + "-\n", 1).replace("|\n", "|inf\n")
    )
    assert [read_chain(path) for path in tmp_path.glob("moves.*")] == [QUEUE] * 4


@pytest.mark.parametrize("row", ["1,2,,1,0,0,", "1,1,1,,0.5,0,4"])
def test_a_first_row_with_an_empty_cell_is_kept(tmp_path, row):
    (path := tmp_path / "moves.txt").write_text(table(header=row))
    assert read_chain(path).moves[1:] == QUEUE.moves


def test_a_table_has_the_wider_moves(run):
    Path("moves.csv").write_text("source,target,step,rate,to_level\na,a,2,3/(n+1),\na,a,,n^2,0")
    assert read_chain(Path("moves.csv")) == Chain([Move("a", "a", 2, "3/(n+1)"), Move("a", "a", 0, "n^2", to_level=0)])
    document = run("reference --chain moves.csv --distributions --joint 2 --format json").json
    assert [row[0] for row in document["joint"]] == document["level_distribution"][:3]
    assert (document["joint"][1], document["measures"]) == (["0"], {})
    assert document["level_variance"] in run("reference --chain moves.csv --joint 2").out


def test_a_stored_table_is_proved(run):
    document = run(["reference", "--chain", str(STORED), "--digits", "6", "--format", "json"]).json
    assert (document["mean_level"], document["guarantee"]) == ("2.17143", "proved")
    assert document["phase_probabilities"] == {"idle": "0.600000", "busy": "0.400000"}
    low, high = map(float, document["bounds"]["phase_mean_levels"]["idle"])
    assert low <= 8 / 7 <= high


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "has no moves"),
        (table().replace("per_level", "per_levle"), "the nearest is per_level"),
        (table().replace("source,target", "i,j"), "line 1 is a header that lacks source or target"),
        (table(header="src,dst,dn,slope,rate,nmin,nmax"), "line 1 is a header that lacks source or target"),
        (table(header="a,b,c,d,e,f,g"), "line 1 is a header that lacks source or target"),
        (table("inf", " ", "# i,j,d,slope,rate,lo,hi"), "line 1 is a header that lacks source or target"),
        (table(header="").replace("0.5", "2^n"), "line 2: in the move from '1' to '1', rate is '2^n'"),
        (table(header=f"1,2,,1,0,0,\n{HEADER}"), "line 1 holds a move, but stands above the header"),
        (table() + "\n# 1,2,0,1,0,0,", "line 6 starts as a comment, but holds a move"),
        ('comment,source,target,rate\n"% blocked",0,1,1\nends,1,0,1', "line 2 starts as a comment, but holds a move"),
        (table() + "\n#REF!,2,0,#REF!,0,0,", "line 6: the source is '#REF!'"),
        (table() + "\n1,#N/A,0,1,0,0,", "line 6: the target is '#N/A'"),
        ('source,target,rate,note\n0,1,1,"\n0,1,5,"\n1,0,1,', "opens at line 2 swallows whole rows"),
        ('source,target,rate,note\n# new,"\n0,1,5,"\n1,0,1,', "opens at line 2 swallows whole rows"),
        ('0,1,0,1,0,0\n"1,0,0,5,0,0\n1",0,0,1,0,0', "opens at line 2 swallows whole rows"),
        ("source,target,rate,x\n0,1,1,5", "the column 'x', which is not known"),
        ("source,target,rate,\n0,1,1,5", "line 2 has '5' in a column without a heading"),
        ('source,target,rate,note\n0,1,1,"a\nb"\n1,0,-1,', "line 4: in the move"),
        (table().replace("0.5", "-0.5"), "line 2: in the move from '1' to '1', the rate is -0.5"),
        (table().replace("0.5", "0,5"), "line 2 has 8 cells"),
        (table() + "\n2,3,0,1,0,0,9,9", "line 6 has 8 cells"),
        ("source,target,rate,format_version\n0,1,1,2", "upgrade guardq"),
        (table() + "\n2,2,1,,0,0,", "line 6: rate is empty"),
        ("[[0, 1", "not valid JSON"),
        ("PK\x03\x04", "cannot read the archive"),
    ],
)
def test_a_bad_table_is_named(run, text, words):
    Path("moves.csv").write_text(text)
    outcome = run("reference --chain moves.csv")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_label_that_may_be_misspelt_is_pointed_out(run):
    Path("moves.csv").write_text(STORED.read_text().replace("busy,busy", "Busy,busy"))
    assert "no move leads to phase 'Busy'" in run("reference --chain moves.csv").err


def test_a_start_that_is_never_left_is_pointed_out(run):
    Path("moves.csv").write_text(f"{HEADER}\nbusy,idle,-1,1,0,1,\nidle,busy,1,0.5,0,0,")
    assert "never leaves phase 'busy'" in run("reference --chain moves.csv").err


def test_an_absorbing_state_is_pointed_out(run):
    Path("moves.csv").write_text(f"{HEADER}\nidle,busy,0,1,0,0,0\nbusy,busy,1,1,0,0,0\nbusy,idle,0,1,0,0,0")
    assert "never leaves phase 'busy' at level 1" in run("reference --chain moves.csv").err
    assert not run(["reference", "--chain", str(STORED), "--digits", "6"]).err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("reference --chain moves.csv --channels 2", "--chain and --channels"),
        ("reference --chain moves.csv --rate-rows 2", "--chain and --rate-rows"),
        ("reference --chain moves.csv --certificate moves.csv", "would overwrite"),
        ("export --chain moves.csv --cut -1", "cut is"),
        ("export --chain moves.csv --cut 1e6 --format mtx", "past the limit"),
        ("export --chain moves.csv --cut 3 --output moves.csv", "would overwrite"),
        ("export --chain moves.csv --cut 3 --output chain.txt", "add --format"),
        ("export --chain moves.csv --cut 3 --output chain.mtx --format prism", "contradict"),
    ],
)
def test_bad_options_are_named(run, line, words):
    Path("moves.csv").write_text(table())
    outcome = run(line)
    assert (outcome.status, Path("moves.csv").read_text()) == (2, table())
    assert words in outcome.err


def test_scipy_solves_the_exported_generator(run):
    for name in ("cell.mtx", "states.csv"):
        assert run(f"export {SMALL_CELL} --cut 130 --output {name}").status == 0
    generator = mmread("cell.mtx").toarray()
    level, phase = np.loadtxt("states.csv", delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    generator[:, -1] = 1
    law = np.linalg.solve(generator.T, np.eye(len(level))[-1])
    truth = guardq.solve(guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1))
    assert_close([law @ level, law @ (phase == 5)], [truth.mean_orbit, truth.handover_blocking], 1e-10)


def test_both_exports_state_one_generator():
    chain = Chain(
        [
            *QUEUE.moves,
            Move(2, 1, 1, "1/3", "1e-3"),
            Move(2, 2, -1, 4, "-1/2", 2, 8),
            Move(3, 1, 0, 1),
            Move(1, 2, 1, 1),
            Move(1, 2, 3, "2/(n^2 - n + 1)"),
            Move(1, 1, -2, "n*(n - 1)"),
            Move(1, 2, rate=5, to_level=2),
            Move(1, 2, rate=7, to_level=9),
        ]
    )
    states = [(level, chain.phases.index(phase)) for level, phase in chain.states(6)]
    generator = np.zeros((len(states), len(states)))
    for source, first, last, rate, target, step in re.findall(COMMAND, chain.to_prism(6)):
        for row, (level, phase) in enumerate(states):
            if phase == int(source) and int(first) <= level <= int(last):
                end, speed = (eval(text, {"level": level}) for text in (step or "level", rate))
                generator[row, states.index((end, int(target)))] += speed
    generator -= np.diag(generator.sum(axis=1))
    assert generator[-1, -2] == 2 + 1 / 3 + 0.006  # the move past the truncation level keeps its change of phase
    assert_close(generator.ravel(), mmread(io.StringIO(chain.to_matrix_market(6))).toarray().ravel(), 1e-15)


def test_just_the_states_that_no_move_leaves_get_a_loop():
    chain = Chain([Move(0, 0, 1, 1), Move(0, 1, 0, 1, 0, 1, 1), Move(1, 0, 0, 1, 0, 1, 3), Move(1, 0, 0, 1, 0, 2, 2)])
    commands = re.findall(COMMAND, chain.to_prism(5))
    loops = [(phase, first, last) for phase, first, last, _, target, step in commands if (target, step) == (phase, "")]
    assert loops == [("0", "5", "5"), ("1", "0", "0"), ("1", "4", "5")]
