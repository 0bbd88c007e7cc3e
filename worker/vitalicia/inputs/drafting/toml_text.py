"""Lines of TOML with comments, in which no text of the user's can become anything but text."""

import textwrap
from typing import Any

import tomli_w

_WIDTH, _COMMENT_COLUMN = 98, 36


def entry(key: str, value: Any, remark: str = "") -> str:
    written = f"[{', '.join(map(literal, value))}]" if isinstance(value, list) else literal(value)
    line = tomli_w.dumps({key: 0}).removesuffix("0\n") + written
    return f"{line:<{_COMMENT_COLUMN}}  # {_on_one_line(remark)}" if remark else line


def literal(value: Any) -> str:
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


def heading(section: str, name: str) -> str:
    """The heading of a named section, such as [classes.death]."""
    return tomli_w.dumps({section: {name: {}}}).rstrip("\n")


def comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_on_one_line(text), _WIDTH)]


def switched_off(*lines: str) -> list[str]:
    """Lines that count only once the user has removed their #."""
    return [f"# {line}" for line in lines]


def _on_one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
