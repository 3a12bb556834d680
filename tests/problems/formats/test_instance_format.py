import json
import math
from pathlib import Path

import pytest

import equiroute
from equiroute.problems.catalogue import adapter
from equiroute.problems.model.measures import choose_objectives
from tests.instances.days import by_hand, problem_of, random_day

DELETE = ...


def changed(path, value):
    document = parent = by_hand()
    *steps, last = path
    for step in steps:
        parent = parent[step]
    if value is DELETE:
        del parent[last]
    else:
        parent[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["vehicels"], [], "top level: unknown key 'vehicels'; did you mean 'vehicles'?"),
        (["visits", 1, "duraton"], 5, "visits[1]: unknown key 'duraton'; did you mean 'duration'?"),
        (["visits", 1, "duration"], DELETE, "visits[1]: the key 'duration' is missing"),
        (["visits", 1, "duration"], -5, "visits[1].duration: must not be negative"),
        (["visits", 1, "duration"], math.nan, "visits[1].duration: NaN"),
        (["visits", 1, "duration"], math.inf, "visits[1].duration: expected a number from 0"),
        (["visits", 1, "duration"], 10**400, "visits[1].duration: expected a number from 0"),
        (["visits", 1, "duration"], "5", "visits[1].duration: expected a number, found '5'"),
        (["visits", 1, "duration"], True, "visits[1].duration: expected a number"),
        (["visits", 2, "id"], "v1", "visits[2].id: duplicate id 'v1', first used at visits[0]"),
        (["visits", 2, "id"], 3, "visits[2].id: expected a non-empty text"),
        (["visits", 2, "id"], "\ud800", "visits[2].id: '\\ud800' holds half"),
        (["visits", 2, "client"], "p22", "visits[2].client: unknown client 'p22'; did you mean 'p2'?"),
        (["clients", 0, "place"], "East", "clients[0].place: unknown place 'East'; did you mean 'east'?"),
        (["clients", 0, "preferred_window"], [60, 30], "clients[0].preferred_window: ends at 30, before"),
        (["vehicles", 0, "end"], "bass", "vehicles[0].end: unknown place 'bass'; did you mean 'base'?"),
        (["vehicles", 0, "shift"], 480, "vehicles[0].shift: expected two times"),
        (["vehicles", 0, "qualification", "wash"], 6, "vehicles[0].qualification.wash: expected a number from 1 to 5"),
        (["vehicles", 0, "zone_rank", "near"], 1.5, "vehicles[0].zone_rank.near: expected a whole number"),
        (["travel", "minutes", 1], [10, 0], "travel.minutes[1]: has 2 entries, but there are 3 places"),
        (["travel", "minutes", 2], DELETE, "travel.minutes: has 2 rows, but there are 3 places"),
        (["travel", "minutes", 1, 2], -1, "travel.minutes[1][2]: must not be negative"),
        (["travel", "minutes", 1, 2], math.nan, "travel.minutes[1][2]: NaN"),
        (["travel", "minutes", 1, 2], None, "travel.minutes[1][2]: expected a number, found null"),
        (["travel"], DELETE, "places[0]: needs 'x' and 'y'"),
        (["waiting"], "before-departure", "waiting: unknown waiting rule 'before-departure'; did you mean 'before_dep"),
        (["objectives"], ["tlw"], "objectives: unknown measure 'tlw'"),
        (["format"], "equiroute/2", "format: expected 'equiroute/1', found 'equiroute/2'"),
        (["visits"], [{}] * 20_001, "visits: 20,001 entries are over the limit of 20,000"),
    ],
    ids=lambda value: str(value)[:30].encode("ascii", "ignore").decode(),
)
def test_a_fault_is_named_with_its_file_and_place(save, path, value, message):
    file = save(changed(path, value))
    with pytest.raises(equiroute.InputError) as error:
        equiroute.read(file)
    assert str(error.value).startswith(f"{file}: {message}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b'{"format":\n "equiroute/1",}', "line 2, column 16: not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[" + b"1" * 5000 + b"]", "too many digits"),
        (b"[]", "top level: expected an object"),
        (b'{"format": "equiroute/1", "format": "equiroute/1"}', "the key 'format' appears twice"),
        ('{"name": "März",\n"'.encode() + b'\xe4": 1}', "line 2: not valid UTF-8"),
    ],
    ids=range(7),
)
def test_a_broken_file_is_refused(content, message):
    Path("day.json").write_bytes(content)
    with pytest.raises(equiroute.InputError, match=f"day.json: .*{message}"):
        equiroute.read("day.json")


def test_no_value_in_any_place_gives_another_error():
    def paths(value, path=()):
        members = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
        for key, member in members:
            yield (*path, key)
            yield from paths(member, (*path, key))

    refused = 0
    for path in paths(by_hand()):
        for value in (DELETE, None, "", "x", -1, 0.5, [], [[]], {}, {"": {}}, True, math.nan):
            try:
                problem = problem_of(changed(path, value))
            except equiroute.InputError:
                refused += 1
            else:
                assert adapter(problem_of(adapter(problem).document())).digest() == adapter(problem).digest()
    assert refused > 500


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_line_ends_and_key_order_do_not_matter(encoding):
    document = by_hand() | {"name": "März"}
    Path("day.json").write_bytes(
        json.dumps(document, indent=1, ensure_ascii=False, sort_keys=True).replace("\n", "\r\n").encode(encoding)
    )
    assert adapter(equiroute.read("day.json")).digest() == adapter(problem_of(document)).digest()


@pytest.mark.parametrize("matrix", ["wild", "coordinates"])
def test_writing_loses_nothing(matrix):
    document = random_day(1, 9, 2, matrix=matrix) | {"objectives": ["tlv", "nac"]}
    equiroute.write(problem_of(document), "day.json")
    assert json.loads(Path("day.json").read_text()) == document


@pytest.mark.parametrize(
    ("path", "measure", "message"),
    [
        (["vehicles", 1, "qualification", "wound"], "nql", r"vehicles\[1\].qualification: 'n2' has none for 'wound'"),
        (["visits", 0, "service"], "nal", r"visits\[0\]: 'v1' has no 'service'"),
        (["vehicles", 0, "zone_rank"], "pwz", r"vehicles\[0\].zone_rank: 'n1' has none for 'near'"),
        (["places", 2, "zone"], "worst_zone_rank", r"places\[2\]: 'far' has no 'zone'"),
    ],
)
def test_a_measure_whose_data_is_absent_is_refused(path, measure, message):
    problem = problem_of(changed(path, DELETE))
    assert choose_objectives(problem, ["travel_time"]) == ("ttt",)
    with pytest.raises(equiroute.InputError, match=f"day.json: {message}"):
        choose_objectives(problem, [measure])


@pytest.mark.parametrize(("key", "measure"), [("deadline", "lst"), ("deadline", "tta"), ("preferred_window", "vtw")])
def test_one_client_with_a_wish_is_enough(key, measure):
    document = changed(["clients", 0, key], DELETE)
    assert choose_objectives(problem_of(document), [measure]) == (measure,)
    del document["clients"][1][key]
    with pytest.raises(equiroute.InputError, match=f"none has a '{key}'"):
        choose_objectives(problem_of(document), [measure])
