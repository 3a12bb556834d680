"""`equiroute schema`."""

import json

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.conf.errors import InputError
from equiroute.problems.formats.native.schema import instance_schema


def main(arguments: list[str]) -> int:
    if split_arguments("schema", arguments, ())[1]:
        raise InputError("equiroute schema takes no settings")
    print(json.dumps(instance_schema(), indent=1))
    return VALID
