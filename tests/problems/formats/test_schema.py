"""The published JSON Schema against the reader."""

import json
from dataclasses import fields

import pytest
from jsonschema import Draft202012Validator

import equiroute
from equiroute.problems.formats.native.schema import instance_schema
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.model import problem as model
from equiroute.problems.model.days import Calendar, Technician
from tests.instances import sheets
from tests.instances.days import EXAMPLES, ROOT, by_hand, problem_of
from tests.instances.horizons import any_horizon, any_teams
from tests.instances.rich_days import any_rich_day
from tests.instances.ride_days import any_ride_day
from tests.instances.tied_days import any_tied_day

VALIDATOR = Draft202012Validator(instance_schema())


def test_the_published_schema_is_the_current_one(cli):
    Draft202012Validator.check_schema(instance_schema())
    assert (ROOT / "docs/equiroute-1.schema.json").read_text() == cli("schema").stdout


def test_what_the_reader_takes_and_the_writer_gives_is_valid():
    paths = [*EXAMPLES.glob("*.json"), *(ROOT / "tests/formats/v1").glob("*instance.json")]
    days = [document for path in paths if (document := json.loads(path.read_text()))["format"] == "equiroute/1"]
    days += [make(seed, 4, 2) for make in (any_rich_day, any_tied_day, any_ride_day) for seed in range(8)]
    days += [make(seed, 4, 2, 3) for make in (any_horizon, any_teams) for seed in range(4)]
    for day in (
        *days,
        *(instance_document(problem_of(document)) for document in days),
        instance_document(sheets.read(sheets.day())),
    ):
        VALIDATOR.validate(json.loads(json.dumps(day)))


@pytest.mark.parametrize(
    "kind", [model.Place, model.Vehicle, model.Client, model.Visit, model.Link, model.Ride, Calendar, Technician]
)
def test_the_schema_has_every_key_of_the_model(kind):
    keys = {"break" if spec.name == "rest" else spec.name for spec in fields(kind)}
    assert instance_schema()["$defs"][kind.__name__.lower()]["properties"].keys() == keys


@pytest.mark.parametrize(
    "members", [{"duration": -1}, {"id": ""}, {"colour": 1}, {"people": 11}, {"windows": [60, 120]}, {"client": None}]
)
def test_what_the_schema_refuses_the_reader_does_too(members):
    day = by_hand()
    day["visits"][0] |= members
    assert not VALIDATOR.is_valid(day)
    with pytest.raises(equiroute.InputError):
        problem_of(day)
