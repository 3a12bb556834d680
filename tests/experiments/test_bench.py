from pathlib import Path

import pyarrow.parquet as pq
import pytest

from equiroute import InputError
from equiroute.experiments.bench.figures import duels, summary
from equiroute.experiments.bench.references import read_references
from equiroute.experiments.bench.trials import Row
from tests.days import by_hand

HEADER = "instance,ordering,first,second,third\n"


def test_bench_compares_checked_plans_with_the_references(cli, save):
    """By hand: one nurse travels 60 and ends at 95; two end at 60 and travel 80."""
    save(by_hand(), "tiny-1.json")
    Path("bks.csv").write_text(HEADER + "tiny-1,ttt-tlv,50,95,\ntiny-1,tlv-ttt,60,80,\n")
    quick = ("cluster=inline", "tracking=none", "budget.iterations=3000", "startup=false")
    done = cli("bench", ".", "against=[bonomi]", "out=out", *quick)
    assert done.returncode == 0, done.stderr
    lines = [line.split() for line in done.stdout.splitlines()]
    assert ["tiny", "equiroute", "1/2", "+20.00%", "+0.00%"] in [line[:5] for line in lines]
    assert ["tiny", "bonomi", "0", "2", "0"] in lines
    assert pq.read_table("out/bench.parquet")["value"].to_pylist() == [60, 95, 60, 80] * 2
    assert "name: bonomi" in Path("out/bonomi/tiny-1/settings.yaml").read_text()


def test_an_invalid_plan_neither_matches_nor_wins():
    rows = [
        Row("a-1", solver, ("ttt",), feasible, (value,), (10,), 1, 1, None)
        for solver, feasible, value in (("us", False, 1), ("them", True, 20))
    ]
    assert [(line["matched or beaten"], line["gap ttt"]) for line in summary(rows)] == [
        ("0/1", "+inf%"),
        ("0/1", "+100.00%"),
    ]
    assert duels(rows, "us")[0]["worse"] == "1"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,ttt,x,,", "line 2: column 'first': expected a number"),
        ("a,ttt,1", "line 2: has 3 cells"),
        ("a,tt,1,,", "line 2: unknown measure 'tt'"),
        ("a,ttt,1,,\na,tlv,1,,", "line 3: the rows of 'a' must be different orderings"),
        ("../a,ttt,1,,", "line 2: '../a' is not the name of a file"),
        ("b,ttt,1,,", "unknown instance 'a'; did you mean 'b'"),
    ],
)
def test_a_faulty_reference_file_is_refused(rows, message):
    Path("bks.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=message):
        read_references(Path(), ["a"])


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_spreadsheets_delimiter_is_recognised(delimiter):
    Path("bks.csv").write_text((HEADER + "a,ttt-tlv,1.5,2,").replace(",", delimiter))
    assert read_references(Path(), ["*"]) == {"a": {("ttt", "tlv"): (1.5, 2)}}
