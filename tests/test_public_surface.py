"""Programs written against a release keep working, so every name and argument that one has offered must remain.

`python -m tests.test_public_surface` adds today's names to the list; none is ever taken out.
"""

import dataclasses
import inspect
from pathlib import Path

import equiroute
from equiroute import extend, family
from equiroute.engine.families.kit.kernels.scorecard import new_scorecard
from equiroute.engine.search.kernels.custom import STEP

RELEASED = Path(__file__).with_name("public_surface.txt")


def arguments(name, function):
    """One that can be given by position must also keep that."""
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        is_named = argument.kind in (argument.KEYWORD_ONLY, argument.VAR_KEYWORD)
        yield f"{name}({argument.name})" if is_named else f"{name}({position}:{argument.name})"


def members(name, kind):
    annotated = {member for base in kind.__mro__ for member in getattr(base, "__annotations__", {})}
    for member in {*dir(kind), *annotated}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", method)
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        yield from arguments(name, kind)


def surface():
    for module, prefix in ((equiroute, ""), (family, ""), (extend, "extend.")):
        for name, value in ((prefix + name, getattr(module, name)) for name in module.__all__):
            yield name
            if inspect.isclass(value):
                yield from members(name, value)
            elif inspect.isfunction(value):
                yield from arguments(name, value)
    yield from (f"extend.step.{field}" for field in STEP.names)
    card = new_scorecard(1, (1, 1))
    for record in ("tally", "aim", "levels"):
        yield from (f"Scorecard.{record}.{field}" for field in getattr(card, record).dtype.names)


def test_every_released_name_and_argument_remains():
    assert set(RELEASED.read_text().split()) - set(surface()) == set()


if __name__ == "__main__":
    RELEASED.write_text("\n".join(sorted({*RELEASED.read_text().split(), *surface()})) + "\n")
