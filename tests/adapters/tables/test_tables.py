import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

from rands_adapters._tables import decoding
from rands_asktell import Screen, constants
from tests.helpers import drive, normal_table

LABELS = ["007", "NA", "café", "=1+1"]
OUTPUTS = {"007": [1.5, 2.25], "NA": [-3.0, 1234.5], "café": [0.125, 7.0], "=1+1": [4.0, 5e-07]}
LONG = [["system", "replication", "output"], *([s, r, x] for s in LABELS for r, x in enumerate(OUTPUTS[s]))]
WIDE = [LABELS, *map(list, zip(*OUTPUTS.values(), strict=True))]
SCENARIOS = [["system", "rate", "code"], *([label, OUTPUTS[label][0], "007"] for label in LABELS)]


def text(rows, delimiter=",", decimal=".", **options):
    file = io.StringIO()
    cells = [[str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in rows]
    csv.writer(file, delimiter=delimiter, **options).writerows(cells)
    return file.getvalue()


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["A title"], [], *rows]:
        book.active.append([f"'{cell}" if cell == "=1+1" else cell for cell in row])
    book.save(file)
    return file.getvalue()


def shouted(rows):
    return [[f" {cell.upper()} " if cell in LONG[0] else cell for cell in rows[0]], *rows[1:]]


FORMS = {
    "clean": lambda rows: text(rows).encode(),
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: text(rows, "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: text(rows).encode("utf-16-be"),
    "Windows-1252": lambda rows: text(rows).encode("cp1252"),
    "semicolons and decimal commas": lambda rows: text(rows, ";", ",").encode(),
    "quoted decimal commas": lambda rows: text(rows, ",", ",").encode(),
    "declared delimiter": lambda rows: ("sep=|\n" + text(rows, "|")).encode(),
    "old Mac line ends": lambda rows: text(rows, lineterminator="\r").encode(),
    "case and padding": lambda rows: text(shouted(rows)).encode(),
    "title": lambda rows: ("Results of the run, as saved\n\n" + text(rows, ";")).encode(),
    "empty rows": lambda rows: text([["", "", ""], *rows[:2], [], [" ", ""], *rows[2:], []]).encode(),
    "R's write.csv": lambda rows: text([[i or "", *row] for i, row in enumerate(rows)], quoting=csv.QUOTE_ALL).encode(),
    "R's write.table": lambda rows: text([rows[0], *([i, *row] for i, row in enumerate(rows) if i)], "\t").encode(),
    "xlsx": workbook,
}


@pytest.fixture
def study(rands):
    rands(f"init s.db --procedure gupta --n 2 --goal max --seed 1 --systems {','.join(LABELS)}")


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_one(rands, form):
    means = pytest.approx({label: np.mean(outputs) for label, outputs in OUTPUTS.items()})
    rands("tell s.db -", stdin=FORMS[form](LONG))
    assert json.loads(rands("result s.db --format json").out)["estimates"] == means
    for rows in (LONG, WIDE):
        assert (
            json.loads(rands("analyze - --goal max --format json", stdin=FORMS[form](rows)).out)["estimates"] == means
        )
    rands("init t.db --goal max --n0 2 --scenarios -", stdin=FORMS[form](SCENARIOS))
    asked = {row["system"]: row["parameters"] for row in json.loads(rands("ask t.db --format json").out)}
    assert asked == {label: {"rate": OUTPUTS[label][0], "code": "007"} for label in LABELS}


@pytest.mark.usefixtures("study")
def test_the_ask_file_comes_back_with_an_output_column_and_no_formula(rands):
    header, *rows = csv.reader(io.StringIO(rands("ask s.db").out))
    assert [row[0] for row in rows[::2]] == ["007", "NA", "café", "'=1+1"]
    filled = [[*header, "output"], *([*row, "" if i < 3 else i] for i, row in enumerate(rows))]
    assert rands("tell s.db -", stdin=text(filled)).err == "Stored 5 outputs. Rows with an empty output stay open: 3.\n"
    assert list(csv.reader(io.StringIO(rands("ask s.db").out)))[1:] == rows[:3]
    assert "Ignored 5" in rands("tell s.db -", stdin=text(filled)).err


def test_a_studys_labels_settle_the_code_page(rands):
    rands("init s.db --goal max --systems Łódź,Brno")
    assert "Stored 1" in rands("tell s.db -", stdin="system,replication,output\nŁódź,0,1".encode("cp1250")).err


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("NA,0,,abc", "line 3: 'abc' is not a number"),
        ("NA,0,,NA", "line 3: 'NA' is not a number"),
        ("NA,0,,1e999", "line 3: the output is inf"),
        ("NA,0,,1_0", "line 3"),
        ('NA,0,,"1,234"', "line 3: '1,234' is ambiguous"),
        ('NA,0,,"1,5"', "line 3: '1,5' is not a number with '.'"),
        ("NA,0,,1,5", "line 3: it has 5 cells"),
        ("NA,0.5,,1", "line 3: the replication"),
        ("NA,-1,,1", "line 3: the replication"),
        ("7,0,,1", "line 3: unknown system '7'"),
        ("NA,0,12345,1", "line 3: seed 12345 is not this study's"),
        ("007,0,,9", "line 2 and 3: .*conflicts"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(rands, row, words):
    error = rands("tell s.db -", stdin=f"system,replication,seed,output\n007,0,,2.5\n{row}\n", code=1).err
    assert re.fullmatch(f"error: stdin: {words}.*\n", error)
    assert "0 outputs told" in rands("status s.db").out


@pytest.mark.parametrize(
    ("cells", "option", "mean"),
    [("1.234;2,5", "--decimal ,", 618.25), ("1.234;2.500", "--decimal .", 1.867), ("1.234,5;2.000", "", 1617.25)],
)
def test_thousands_need_evidence_or_an_option(rands, cells, option, mean):
    table = "A;B\n" + "".join(f"{cell};1\n" for cell in cells.split(";"))
    result = json.loads(rands(f"analyze - --goal max --format json {option}", stdin=table).out)
    assert result["estimates"]["A"] == pytest.approx(mean)
    assert not option or "ambiguous" in rands("analyze - --goal max", stdin=table, code=1).err


@pytest.mark.parametrize(
    ("table", "words", "code"),
    [
        ("system,n\nМосква,1\nB,2".encode("cp1251"), "line 2: .*give --encoding", 1),
        ("system,n\nA,1\nB,2\nTotal,3", "line 4: 'Total'", 1),
        ("system,n\nA,1\nB,#DIV/0!", "line 3: n is a spreadsheet error", 1),
        ("system,n\nA,1\nA,2", "line 3: the label 'A' is repeated", 1),
        ("system,seed\nA,1\nB,2", "cannot be named 'seed'", 1),
        ("system,n\nA,1\nB,about 2", "line 3: n is the text 'about 2'", 0),
    ],
)
def test_doubtful_scenarios_are_refused_or_remarked(rands, table, words, code):
    assert re.search(words, rands("init s.db --goal max --scenarios -", stdin=table, code=code).err)


@pytest.mark.parametrize(
    ("table", "systems"),
    [
        ("Replication #,A,B\n1,10,12\n2,11,14\n", ["A", "B"]),
        ("active,index,B\n1.5,2.5,1\n1.1,2.2,2\n", ["active", "index", "B"]),
        ("Waiting times, in minutes\nA,B,C\n1,2,3\n4,5,7\n", ["A", "B", "C"]),
        ("Title,,,\nA,B,,\n1,2,,\n4,5,,\n", ["A", "B"]),
    ],
)
def test_which_columns_are_systems(rands, table, systems):
    assert json.loads(rands("analyze - --goal max --format json", stdin=table).out)["systems"] == systems


def test_pairing_follows_seeds(rands):
    table = "system,seed,output\nA,5,100\nA,9,200\nA,7,300\nB,7,301\nB,5,101.1\nB,9,200.9\n"
    assert rands("analyze - --goal max --paired", stdin=table).out.startswith("Best: B")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Scenario\nsystem,on\nA,FALSE\nB,true\n", [{"on": False}, {"on": True}]),
        ("Plans, March\nsystem,n\nA,1\nB,2\n", [{"n": 1}, {"n": 2}]),
        ("name,cache\nA,system\nB,user\n", [{"cache": "system"}, {"cache": "user"}]),
        ('system,shifts\nA,"1,2"\nB,"2,10"\n', [{"shifts": "1,2"}, {"shifts": "2,10"}]),
        ("system\nA\nB\n", [None, None]),
    ],
)
def test_scenario_layouts(rands, table, expected):
    rands("init s.db --goal max --n0 2 --decimal . --scenarios -", stdin=table)
    asked = {row["system"]: row.get("parameters") for row in json.loads(rands("ask s.db --format json").out)}
    assert asked == dict(zip("AB", expected, strict=True))


def test_the_size_limit(rands):
    with Path("big.csv").open("wb") as file:
        file.truncate(decoding.LIMIT + 1)
    assert "limit of 256 MiB" in rands("analyze big.csv --goal max", code=1).err


@pytest.mark.parametrize("paired", [False, True])
def test_analyze_is_screen_when_counts_are_equal(rands, paired):
    table = normal_table([0, 0.3, 2], n=15)
    option = "--paired" * paired
    found = rands(f"analyze - --goal min --format json {option}", stdin=text([list("abc"), *table.T.tolist()])).out
    expected = drive(Screen(list("abc"), goal="min", n=15, crn=paired), table).to_dict()
    assert {key: json.loads(found)[key] for key in ("selected", "intervals")} == {
        key: expected[key] for key in ("selected", "intervals")
    }


def test_analyze_with_unequal_counts_and_a_delta(rands):
    a, b = normal_table([0], n=8)[0], normal_table([0.1], 2, seed=1, n=20)[0]
    table = text([["system", "output"], *(["a", x] for x in a.tolist()), *(["b", x] for x in b.tolist())])
    result = json.loads(rands("analyze - --goal max --delta 0.5 --format json", stdin=table).out)
    width = np.hypot(stats.t.ppf(0.95, 7) * stats.sem(a), stats.t.ppf(0.95, 19) * stats.sem(b))
    assert result["intervals"]["a"] == pytest.approx(a.mean() - b.mean() + np.array([-width, width]))
    more = [np.ceil((constants.rinott(2, len(x), 0.95) * x.std(ddof=1) / 0.5) ** 2) - len(x) for x in (a, b)]
    assert result["details"]["more"] == dict(zip("ab", more, strict=True))
    assert f"about {sum(more):.0f} more" in rands("analyze - --goal max --delta 0.5", stdin=table).out
    assert "only the 8 replications" in rands("analyze - --goal max --paired", stdin=table).out


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("1.5321,2.53211\n3,4\n5,6\n", "first row must name"),
        ("run,A,B\n1,1,2\n2,3,4\n3,1,1\nspare,5,8\n", "line 5: 'spare'"),
        ("A,B\n1,2\nx,3\n4,5\n", "line 3: 'x' is not a number"),
        ("system,cost\nA,1\nB,2\nB,3\n", "the only output of system 'A'"),
        ("", "empty"),
        (",A,B\ncount,30,30\nmean,9.3,5.3\nstd,0.2,0.3\n", "only summaries"),
        ("scenario,rep,wait\nA,1,9.1\n,2,9.4\nB,1,5.1\n,2,5.3\n", "merged"),
        ("nurses,wait\n2,10.1\n2,11.3\n3,7.2\n3,7.9\n", "seems to hold labels"),
        ('system,output,note\nA,1,\nA,2,\nB,2,\nB,3,"slow\nC,0,\nC,1,\n', "line 5: a quotation mark"),
    ],
)
def test_analyze_refuses_what_it_would_misread(rands, table, words):
    assert words in rands("analyze - --goal max", stdin=table, code=1).err
