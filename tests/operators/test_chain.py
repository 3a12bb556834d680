from typing import NamedTuple

import numpy as np

from equiroute.operators.chain import EACH, SUM, Chain, ChainHook, End, chain_of
from equiroute.operators.jit import entry
from equiroute.operators.jit.reference import by_reference


class Holder(NamedTuple):
    links: Chain | End
    log: np.ndarray


class Times(NamedTuple):
    factor: int


class Plus(NamedTuple):
    addend: int


class Silent(NamedTuple):
    """It implements no hook."""


def value(holder, number):
    return -1


def note(holder):
    """Append a digit to the log."""


value, note = ChainHook(value, "links", SUM), ChainHook(note, "links", EACH)
value.implement(Times)(lambda link, holder, number: link.factor * number)


@value.implement(Plus)
def _plus(link, holder, number):
    return link.addend + number


@note.implement(Times)
def _note_times(link, holder):
    holder.log[0] = 10 * holder.log[0] + 1


@note.implement(Plus)
def _note_plus(link, holder):
    holder.log[0] = 10 * holder.log[0] + 2


@entry
def _ask(holder, number):
    holder = by_reference(holder)
    note(holder)
    return value(holder, number), holder.log[0]


def ask(*links):
    return _ask(Holder(chain_of(links), np.zeros(1, np.int64)), 10)


def test_a_hook_runs_for_each_link_that_implements_it_in_their_order():
    assert ask(Times(3), Silent(), Plus(4)) == (44, 12)
    assert ask(Plus(4), Times(3)) == (44, 21)


def test_a_hook_that_no_link_implements_runs_its_default():
    assert ask() == ask(Silent()) == (-1, 0)
