"""Warnings about unused columns. A planner expects a column that looks like a rule to be obeyed, and must be told."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import time, timedelta

from equiroute.conf.errors import shown, singular_words
from equiroute.problems.sheets.grid import Cell

MOST_NAMED = 50

_RULES = """
    after allergy allow allowed availability available avoid ban banned before blacklist blocked break buffer cancel
    canceled cancelled cannot cap carer certificate continuity contract contracted cost daily day deadline depend
    dependency distance due exclude excluded favourite female fixed follow forbidden frequency fte gap gender grade
    holiday hour importance incompatible interval keyworker km language late leave level licence license limit linked
    lock locked lunch male mandatory max maximum min minimum mode must need needed never not only optional order
    overnight overtime pair pattern pause penalty pet pin pinned precedence predecessor prefer preference preferred
    prio priority qualification qualified recurrence refuse refused repeat require required requirement rest
    restriction same sequence setup sex simultaneous slot smoker speed sync tardiness team time together tolerance
    transport unavailable until urgency urgent vacation volume weekday weekend weekly weight window wish
"""
_DESCRIPTIONS = """
    address birth city code comment contact created description email mail mobile modified name note phone postcode
    remark street surname telephone updated zip
"""
_RULE_VALUE = re.compile(r"yes|no|true|false|[0-9]{1,2}:[0-9]{2}.{0,12}", re.IGNORECASE)

RULE_WORDS, DESCRIPTIVE_WORDS = set(_RULES.split()), set(_DESCRIPTIONS.split())


def looks_like_rule(name: str, values: Sequence[Cell], rule_columns: Iterable[str]) -> bool:
    """Judged by the words of the column's name, or by whether all its values are times of day or yes and no."""
    if not _words(name).isdisjoint(DESCRIPTIVE_WORDS):
        return False
    fits = (isinstance(value, time | timedelta) or _RULE_VALUE.fullmatch(str(value).strip()) for value in values)
    return names_a_rule(name, rule_columns) or all(fits)


def names_a_rule(name: str, known_rules: Iterable[str]) -> bool:
    words = _words(name)
    return not words.isdisjoint(RULE_WORDS) or any(words >= _words(known) for known in known_rules)


def _words(name: str) -> set[str]:
    return set(singular_words(re.sub("(?<=[a-z])(?=[A-Z0-9])", " ", name)))


def not_used(source: str, columns: Mapping[str, str | None], are_rules: bool) -> str:
    """The warning. `columns` maps each unused name to a similar known name, or to None."""
    names, is_one = list(columns)[:MOST_NAMED], len(columns) == 1
    listed = ", ".join(map(shown, names)) + f" and {len(columns) - len(names):,} more" * (len(columns) > len(names))
    subject = f"column {listed} is" if is_one else f"columns {listed} are"
    they = "It looks like a rule, but is" if is_one else "They look like rules, but are"
    sentences = [f"{source}: the {subject} not used.", *[f"{they} not applied."] * are_rules]
    for name in filter(columns.get, names):
        sentences.append(f"Did you mean {shown(columns[name])}{'' if is_one else f' for {shown(name)}'}?")
    return " ".join(sentences)
