"""Internal: reading one override, and writing one for a Python value."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError, shown

# These values bypass Hydra's grammar, which would split, reject or interpolate paths and names.
TEXT_KEYS: tuple[str, ...] = ("out", "name", "base", "format", "rounding", "reference", "extensions")
TEXT_KEYS += ("cluster.address", "tracking.uri", "tracking.experiment", "travel.osrm")
TEXT_KEYS += ("start", "now", "pin", "sick", "cancel", "urgent")
TEXT_TABLES = ("tags", "space")  # likewise, under any key
BY_MEASURE = ("limits", "tolerance")  # their keys are the names of measures

_KEY_OF_MEASURE = re.compile(rf"(~|\+{{0,2}})((?:{'|'.join(BY_MEASURE)})\.[^=]+)(=|$)")


def shown_setting(text: str | None) -> str:
    """Quote a setting for a message. Secrets are hidden first, since truncation could make them unrecognisable."""
    return shown(public_argument(str(text)))


def is_text(line: str) -> bool:
    key, equals, _ = line.lstrip("+").partition("=")
    return bool(equals) and is_text_key(key)


def is_text_key(key: str) -> bool:
    return key in TEXT_KEYS or key.startswith(tuple(f"{table}." for table in TEXT_TABLES))


def parse(line: str) -> Override:
    if "=" not in line and not line.startswith("~"):
        raise InputError(f"setting {shown_setting(line)}: expected key=value")
    if "${" in line:
        cause = "interpolation with ${...} is not supported here, but only in YAML files and under hydra"
        raise InputError(f"setting {shown_setting(line)}: {cause}")
    # Hydra does not allow a weighted sum in a key, so the value is parsed under a dummy key.
    keyed = _KEY_OF_MEASURE.match(line)
    try:
        text = f"{keyed[1]}key{keyed[3]}{line[keyed.end() :]}" if keyed else line
        override = OverridesParser.create().parse_overrides([text])[0]
    except (HydraException, RecursionError):
        raise InputError(f"setting {shown_setting(line)}: cannot be read; write key=value or key=[a,b]") from None
    if override.package is not None:
        raise InputError(f"setting {shown_setting(line)}: a setting can be changed, but not moved")
    return replace(override, key_or_group=keyed[2], input_line=line) if keyed else override


def is_sweep(line: str) -> bool:
    return not is_text(line) and parse(line).is_sweep_override()


def lines_for(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """The overrides for values by their keys, which may be dotted or nested."""
    for name, value in settings.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            yield from lines_for(value, f"{key}.")
        elif value is None:
            yield f"~{key}"
        elif key == "extensions" and not isinstance(value, str | os.PathLike):
            yield from ["extensions=[]", *(f"+extensions={os.fspath(path)}" for path in value)]
        else:
            yield f"{key}={value if is_text_key(key) else written(value)}"


def written(value: Any) -> str:
    """In Hydra's grammar, in which a text must not turn into a list or a sweep."""
    if isinstance(value, str):
        is_plain = re.fullmatch(r"[\w.+*%/-]+", value)
        return value if is_plain else QuotedString(value, Quote.single).with_quotes()
    if isinstance(value, Iterable):
        return f"[{','.join(map(written, value))}]"
    return "null" if value is None else str(value).lower()
