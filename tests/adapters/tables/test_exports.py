"""What simulators export. The numbers are made up, and small enough to average by eye."""

import io
import json
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rands_asktell as rs
from rands_adapters import analyze

NETLOGO = (
    '"BehaviorSpace results (NetLogo 6.4.0)"\n"hall.nlogo"\n"exits"\n"02/02/2022 00:00:00:000 +0000"\n'
    '"min-pxcor","max-pxcor","min-pycor","max-pycor"\n"-9","9","-9","9"\n'
)
LONG = "rule,replication,wait,cost\nfifo,1,8,10\nfifo,2,9,11\nfifo,3,10,15\nspt,1,3,20\nspt,2,4,22\nspt,3,5,21\n"
BARE = "7.5,2.5,9.5\n6.5,3.5,9.1\n7.1,2.9,9.9\n6.9,3.1,9.5\n"
FORMS = {
    "a label column of any name": (LONG, "--metric wait", {"fifo": 9, "spt": 4}, "by rule"),
    "BehaviorSpace": (
        NETLOGO + "[run number],gates,crowd,[step],time\n2,1,50,31,31\n1,1,50,29,29\n4,2,50,19,19\n3,2,50,21,21\n",
        "",
        {"1": 30, "2": 20},
        "by gates and outputs from time",
    ),
    "BehaviorSpace, as wide as its preamble": (
        NETLOGO + "[run number],gates,[step],time\n2,1,31,31\n1,1,29,29\n4,2,19,19\n3,2,21,21\n",
        "",
        {"1": 30, "2": 20},
        "NetLogo",
    ),
    "BehaviorSpace, at every step": (
        NETLOGO + "[run number],gates,[step],left\n"
        "1,1,0,50\n2,1,0,50\n1,1,1,9\n2,1,1,7\n3,2,0,50\n4,2,0,50\n3,2,1,4\n4,2,1,20\n4,2,2,2\n",
        "",
        {"1": 8, "2": 3},
        "at each run's last [step]",
    ),
    "Mesa": (
        "RunId,iteration,Step,seed,desks,Wait\n0,0,9,3,1,6.5\n1,0,9,3,2,2.5\n2,1,9,3,1,7.5\n3,1,9,3,2,3.5\n",
        "",
        {"1": 7, "2": 3},
        "the one seed 3",
    ),
    "OMNeT++": (
        "run,repetition,module,name,value\nG-0,0,N.a,lag:mean,0.7\nG-0,0,N.b,lag:mean,0.2\n"
        "G-1,1,N.a,lag:mean,0.9\nG-1,1,N.b,lag:mean,0.4\n",
        "",
        {"N.a": 0.8, "N.b": 0.3},
        "by module",
    ),
    "JaamSim": (
        "Scenario\tReplication\t[Q].Wait\t\n1\t1\t6.5\t\n1\t2\t7.5\t\n1\t\t7.0\t0.6\n2\t1\t1.5\t\n2\t2\t2.5\t\n2\t\t2.0\t0.6\n",
        "",
        {"1": 7, "2": 2},
        "left out",
    ),
    "hyperfine": (
        json.dumps({"results": [{"command": "a -x", "times": [1, 2, 3]}, {"command": "a -y", "times": [5, 6, 7]}]}),
        "",
        {"a -x": 2, "a -y": 6},
        "hyperfine",
    ),
    "a row for each system": (
        "plan,rep1,rep2,rep3\nold,7,8,9\nnew,1,2,3\n",
        "",
        {"old": 8, "new": 2},
        "a row for each",
    ),
    "summary rows": (
        ",P,Q\nRep 1,1.5,6\nRep 2,2.5,8\nRep 3,5,10\nMean,3,8\nStd dev,1.8,2\n",
        "",
        {"P": 3, "Q": 8},
        "left out",
    ),
    "a total": ("run,A,B\n1,1,2\n2,3,4\n3,2,9\nTotal,6,15\n", "", {"A": 2, "B": 5}, "left out"),
    "an unnumbered total": ("rep,A,B\n1,1,2\n2,3,4\n,4,6\n", "", {"A": 2, "B": 3}, "line 4 (no replication)"),
    "summaries by other names": (
        "Run,A,B\nRun 1,1,5\nRun 2,2,6\nRun 3,6,7\nLow 95% range,0,4\nAverage result,3,6\n",
        "",
        {"A": 3, "B": 6},
        "line 6 (Average result)",
    ),
    "summaries in German": (
        ";A;B\nLauf 1;1,5;5\nLauf 2;2,5;7\nMittelwert;2;6\nStabw;0,7;1,4\n",
        "--wide",
        {"A": 2, "B": 6},
        "Stabw",
    ),
    "an unlabelled mean and spread": (
        "A,B\n9.1,5.2\n9.5,5.6\n9.3,5.4\n9.3,5.4\n0.2,0.2\n",
        "",
        {"A": 9.3, "B": 5.4},
        "unlabelled",
    ),
    "an unlabelled mean, set apart": ("A,B\n1,5\n2,7\n6,9\n\n3,7\n2.6,2\n", "", {"A": 3, "B": 7}, "unlabelled"),
    "an unlabelled sum": ("A,B\n9.1,5.2\n9.5,5.6\n9.3,5.4\n27.9,16.2\n", "", {"A": 9.3, "B": 5.4}, "unlabelled"),
    "a run that happens to be the mean": ("A,B\n1,5\n2,7\n6,9\n3,7\n8,2\n", "", {"A": 4, "B": 6}, "10 replications"),
    "a row for each statistic, with its average": (
        "Scenario,Replication,Statistic,Average,Maximum\n"
        + "".join(
            f"{s},{r},Wait,{w + r},{40 + r}\n{s},{r},Util,0.{r},1\n" for s, w in (("a", 1), ("b", 5)) for r in (1, 3)
        ),
        "--metric Wait",
        {"a": 3, "b": 7},
        "in the rows for Wait",
    ),
    "no header": (BARE, "--no-header", {"column 1": 7, "column 2": 3, "column 3": 9.5}, "a column for each"),
    "numbers for a header": ("2,3,4\n7.5,2.5,9.5\n6.5,3.5,8.5\n", "", {"2": 7, "3": 3, "4": 9}, "a column for each"),
    "two factors": (
        "desks,beds,rep,wait\n"
        + "".join(f"{d},{b},{r},{10 * d + b + r - 1.5}\n" for d in (1, 2) for b in (4, 6) for r in (1, 2)),
        "",
        {"desks=1, beds=4": 14, "desks=1, beds=6": 16, "desks=2, beds=4": 24, "desks=2, beds=6": 26},
        "by desks and beds",
    ),
    "a row for each metric": (
        "scenario,rep,metric,value\n"
        + "".join(f"{s},{r},wait,{w + r}\n{s},{r},cost,{50 - w}\n" for s, w in (("a", 1), ("b", 5)) for r in (1, 3)),
        "--metric wait",
        {"a": 3, "b": 7},
        "in the rows for wait",
    ),
}


def by_run(label, name, levels):
    rows = (f"{s},{r},{level},{r + at + 0.5}\n" for s in "ab" for r in (1, 2, 3) for at, level in enumerate(levels))
    return f"{label},rep,{name},value\n" + "".join(rows)


def result_of(rands, line, *more, **options):
    return json.loads(rands(f"analyze {line} --goal min --format json", *more, **options).out)


@pytest.mark.parametrize("form", FORMS)
def test_a_form_is_read_for_what_it_means(rands, form):
    table, options, means, said = FORMS[form]
    assert result_of(rands, f"- {options}", stdin=table)["estimates"] == pytest.approx(means)
    assert said in " ".join(rands(f"analyze - {options} --goal min", stdin=table).out.split())


@pytest.mark.parametrize(
    ("table", "option"),
    [
        (LONG, "--metric wait"),
        (BARE, "--no-header"),
        (by_run("policy", "Kind", ["Average", "Maximum"]), "--where Kind=Average"),
        (by_run("policy", "customer", [1, 2, 3]), "--where customer=1"),
        (by_run("scenario", "station", ["north", "south"]), "--by scenario,station"),
        (FORMS["a row for each metric"][0], "--metric wait"),
        ("name,north,south\nx,1.5,2\ny,3,4.5\nz,2,7\n", "--by name"),
    ],
)
def test_an_unclear_table_is_refused_with_commands_that_work(rands, table, option):
    Path("my runs.csv").write_text(table)
    message = rands("analyze --goal min", "my runs.csv", code=1).err
    commands = [shlex.split(line) for line in message.splitlines() if line.strip().startswith("rands ")]
    assert any(option in " ".join(command) for command in commands)
    for command in commands:
        assert "Read as" in rands("", *command[1:]).out


def test_pairs_go_by_the_runs_number(rands):
    table = "scenario,run_number,output\nold,0,10\nold,1,20\nold,2,30\nnew,2,28.9\nnew,0,9\nnew,1,19.1\n"
    result = result_of(rands, "- --paired", stdin=table)
    assert result["intervals"]["new"] == pytest.approx([-1 - 2.919986 * 0.1 / 3**0.5, 0])  # t(0.95, 2)
    assert "Paired by run_number." in result["reading"]


def test_a_file_for_each_system(rands):
    Path("slow.csv").write_text("rep,wait,cost\n1,8,1.5\n2,9,2.5\n")
    Path("fast.csv").write_text("rep,wait,cost\n1,2,3.5\n2,3,4.5\n")
    assert result_of(rands, "slow.csv fast.csv --metric wait")["estimates"] == {"slow": 8.5, "fast": 2.5}


DATA = [["A", "B"], [5, 1], [6, 2], [7, 3]]


def workbook(*sheets, hidden=None, change=("", "")):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"s{number}")
        sheet.sheet_state = "hidden" if number == hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.active = len(sheets) - 1
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile("book.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(*map(str.encode, change)))


def test_sheets_of_notes_and_hidden_ones_are_passed_over(rands):
    workbook([["Read me"], ["The runs are on the next sheet."]], DATA)
    assert result_of(rands, "book.xlsx")["estimates"] == {"A": 6, "B": 2}
    workbook([["A", "B"], [0, 8], [1, 9]], DATA, hidden=0)
    assert result_of(rands, "book.xlsx")["estimates"] == {"A": 6, "B": 2}
    workbook(DATA, [["A", "B"], [0, 8], [1, 9]])
    assert result_of(rands, "book.xlsx --sheet s1")["estimates"] == {"A": 0.5, "B": 8.5}


def test_far_cells(rands):
    far = "".join(f'<row r="{n}"><c r="XFD{n}"/></row>' for n in range(5, 3000))
    workbook(DATA, change=("</sheetData>", far + "</sheetData>"))
    assert result_of(rands, "book.xlsx")["estimates"] == {"A": 6, "B": 2}
    workbook(DATA, change=("</sheetData>", '<row r="900000000"><c r="A900000000"><v>1</v></c></row></sheetData>'))
    assert "1,048,576" in rands("analyze book.xlsx --goal min", code=1).err


def test_scenario_tables(rands):
    init = "init s.db --goal min --scenarios"
    workbook([["system", "desks"], ["a", 1], ["b", "=B2+1"]])
    assert "B3" in rands(f"{init} book.xlsx", code=1).err
    said = rands(f"{init} -", stdin="system,\x1b[2Jp\nA,1\nB,x\n")
    assert "\x1b" not in said.out + said.err
    assert "\\x1b[2Jp" in said.err
    rands("init t.db --goal min --scenarios -", stdin="```csv\ndesks,beds\n1,4\n1,6\n2,4\n2,6\n```\n")
    rows = json.loads(rands("ask t.db --format json").out)
    assert {row["system"] for row in rows} == {f"desks={d}, beds={b}" for d in (1, 2) for b in (4, 6)}


def test_telling_from_one(rands):
    rands("init s.db --procedure rinott --systems A,B --goal min --delta 1 --n0 3")
    rows = "".join(f"{system},{n},{n + 0.5}\n" for system in "AB" for n in (1, 2, 3))
    said = rands("tell s.db -", stdin="scenario,rep,output\n" + rows)
    assert "start at 0" in (said.out + said.err)
    assert [row.split(",")[1] for row in rands("ask s.db").out.splitlines()[1:]] == ["0", "0"]


def test_a_data_frame_and_a_mapping_are_read_as_a_file_is():
    frame = pd.read_csv(io.StringIO(LONG))
    from_frame = analyze(frame, goal="min", metric="wait")
    assert from_frame.estimates == {"fifo": 9, "spt": 4}
    assert from_frame.intervals == analyze({"fifo": [8, 9, 10], "spt": [3, 4, 5]}, goal="min").intervals
    with pytest.raises(ValueError, match="metric='wait'"):
        analyze(frame, goal="min")


@pytest.mark.parametrize("naming", [{"by": "servers"}, {"metric": "Wait"}, {"by": "servers", "replication": "rep"}])
@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_a_mapping_whose_keys_are_named_as_columns_holds_columns(naming, missing):
    columns = {"servers": [1, 1, 1, 2, 2, 2], "rep": [1, 2, 3] * 2, "wait": [8.5, 9.5, missing, 3.5, 4, 4.5]}
    result = analyze(columns, goal="min", **naming)
    assert result.estimates == {"1": 9, "2": 4}
    assert any("left out: 1 of 1" in warning for warning in result.warnings)
    with pytest.raises(ValueError, match="equally long"):
        analyze(columns | {"wait": [1, 2]}, goal="min", **naming)
    with pytest.raises(ValueError, match="'wait' must be a list"):
        analyze(columns | {"wait": 3}, goal="min", **naming)


@pytest.mark.parametrize("wide", [False, True])
def test_the_column_that_chose_the_rows_is_no_system(wide):
    frame = pd.DataFrame({"load": [1, 1, 1, 2], "A": [8.5, 9, 9.5, 0.5], "B": [3.5, 4, 4.5, 0.5]})
    assert analyze(frame, goal="min", where={"load": 1}, wide=wide).estimates == {"A": 9, "B": 4}


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_one_number_does_not_stand_for_two_metrics(form):
    table, wait = form({"A": [8, 9, 10], "B": [3, 4, 5]}), rs.AtMost("wait", 6, tolerance=1)
    assert analyze(table, wide=True, subject_to=[wait]).counts == {"A": 3, "B": 3}
    with pytest.raises(ValueError, match="wait, lost, but each replication has only one number"):
        analyze(table, wide=True, subject_to=[wait, rs.AtMost("lost", 1, tolerance=1)])
    with pytest.raises(ValueError, match="cost, wait, but"):
        analyze(table, wide=True, goal="min", metric="cost", subject_to=[wait])


@pytest.mark.parametrize(
    ("question", "said"),
    [
        ({"goal": "min", "cost": {"A": 1, "B": 2}}, "The cost was not used"),
        ({"subject_to": [rs.AtMost(None, 6, tolerance=1)], "statistic": rs.Quantile(0.9)}, "statistic was not used"),
        ({"subject_to": [rs.AtMost(None, 6, tolerance=1)], "delta": 1}, "The delta was not used"),
        ({"goal": "min", "by": "rule"}, "There is no column rule"),
    ],
)
def test_no_part_of_a_question_is_dropped_in_silence(question, said):
    samples = {"A": [8, 9, 10], "B": [3, 4, 5]}
    assert any(said in warning for warning in analyze(samples, **question).warnings)
    with pytest.raises(ValueError, match="no such column"):
        analyze(samples, where={"load": 1}, **question)


def test_neither_the_replications_column_nor_an_index_is_a_system():
    frame = pd.DataFrame({"A": [8.5, 9, 9.5], "B": [3.5, 4, 4.5], "batch": [2, 3, 5]})
    for table in (frame, frame.set_index("batch")):
        assert analyze(table, goal="min", replication="batch").estimates == {"A": 9, "B": 4}
    assert analyze(frame.set_index("batch"), goal="min", wide=True).estimates == {"A": 9, "B": 4}
    with pytest.raises(ValueError, match=r"its index, 'batch'.*\n  by=\['batch'\]"):
        analyze(frame.set_index("batch"), goal="min")
    said = " ".join(analyze(frame[["A", "B"]].assign(seed=42), goal="min", wide=True, by="x", replication="y").warnings)
    assert all(words in said for words in ("no column 'y'", "x told none apart", "the one seed 42"))


def test_a_system_is_not_taken_for_a_summary():
    rows = [(size, rep, mean + rep) for size, mean in ((1, 9), (2, 8), (4, 6), ("all", 2)) for rep in (1, 2, 3)]
    frame = pd.DataFrame(rows, columns=["batch", "rep", "wait"])
    frame["busy"] = [f"{60 + row / 4:g}%" for row in range(12)]
    assert analyze(frame, goal="min", by="batch", metric="wait").estimates == {"1": 11, "2": 10, "4": 8, "all": 4}
    rows = [("FIFO", 8, 10), ("LIFO", 6, 8), ("High priority first", 1, 3), ("Upper bound", 9, 11)]
    frame = pd.DataFrame(rows, columns=["system", "rep1", "rep2"])
    assert analyze(frame, goal="min").estimates == {"FIFO": 9, "LIFO": 7, "High priority first": 2}


def test_a_mapping_is_paired_by_its_index_or_its_column():
    frame = pd.read_csv(io.StringIO(LONG))
    expected = analyze(frame, goal="min", metric="cost", paired=True).intervals
    groups = {rule: rows.sort_values("cost") for rule, rows in frame.groupby("rule")}
    series = {rule: rows.set_index("replication")["cost"] for rule, rows in groups.items()}
    for result, pairing in (
        (analyze(series, goal="min", paired=True), "the index"),
        (analyze(groups, goal="min", metric="cost", replication="replication", paired=True), "replication"),
        (analyze(dict(list(frame.groupby("rule")["cost"])), goal="min", paired=True), "the order of the outputs"),
    ):
        assert (result.intervals, result.reading, result.warnings) == (expected, (f"Paired by {pairing}.",), ())


def test_a_cost_is_not_looked_up_by_the_number_of_a_row(capsys):
    frame = pd.DataFrame([(n, rep, 900 - 100 * n, rep % 3) for n in (2, 3) for rep in range(9)], columns=[*"nrcw"])
    question = {"by": "n", "replication": "r", "subject_to": [rs.AtMost("w", 5, tolerance=1)]}
    with pytest.raises(ValueError, match=r"a value for each row.*cost='c'"):
        analyze(frame, cost=frame["c"], **question)
    with pytest.raises(ValueError, match="two values for 2"):
        analyze(frame, cost=frame.set_index("n")["r"], **question)
    assert analyze(frame, cost=frame.set_index("n")["c"], **question) == analyze(frame, cost="c", **question)
    analyze(frame, cost=frame["c"][2:4], **question)
    assert "row numbers of cost" in capsys.readouterr().err


def test_any_statistic_a_baseline_and_limits():
    rng = np.random.default_rng(0)
    data = {"steady": rng.normal(5, 0.1, 2000), "wild": rng.exponential(3, 2000)}  # 95th percentiles: 5.16 and 8.99
    assert analyze(data, goal="min").selected == ("wild",)
    assert analyze(data, goal="min", statistic=rs.Quantile(0.95)).selected == ("steady",)
    assert analyze(data, goal="min", baseline="steady").verdicts["wild"] == "better"
    limited = analyze(data, subject_to=[rs.AtMost(None, 4, tolerance=0.2)])
    assert limited.verdicts == {"steady": "fails", "wild": "meets"}


@pytest.mark.parametrize("question", [{}, {"statistic": rs.Mean()}, {"baseline": "A"}])
def test_nothing_is_claimed_of_constant_data(question):
    result = analyze({"A": [1] * 5, "B": [2] * 5}, goal="min", **question)
    assert result.guarantee is None or "worse" not in result.verdicts.values()


def test_a_small_sample_asks_for_no_more_of_the_large_ones():
    rng = np.random.default_rng(1)
    data = {"A": rng.normal(size=1000), "B": rng.normal(size=1000), "C": [-0.5, 0.5]}
    more = analyze(data, goal="max", delta=0.3).details["more"]
    assert more.get("A", 0) == more.get("B", 0) == 0 < more["C"]
