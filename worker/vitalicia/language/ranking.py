"""The order of warnings: first those that can move the reserves most.

>>> most_serious_first([ranked(Rank.minor, "renamed"), "usual", ranked(Rank.serious, "misread")])
['misread', 'usual', 'renamed']
"""

from collections.abc import Iterable
from enum import IntEnum

from vitalicia.language.messages import Message


class Rank(IntEnum):
    serious = 0  # rows are missing or count twice, or an input may mean something else altogether
    usual = 1  # a default or an assumption moves some figures; any text without a rank
    minor = 2  # no figure moves


class _Ranked(Message):
    rank: Rank


def ranked(rank: Rank, text: str) -> Message:
    """The warning with its rank, which a text that is built from it does not keep."""
    warning = _Ranked(text, Message.of(text).for_python)
    warning.rank = rank
    return warning


def rank_of(text: str) -> Rank:
    return text.rank if isinstance(text, _Ranked) else Rank.usual


def most_serious_first(warnings: Iterable[str]) -> list[str]:
    """The warnings by rank, and in the order given within each."""
    return sorted(warnings, key=rank_of)
