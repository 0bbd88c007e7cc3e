"""The warning that every command gives of a flag that was typed more than once."""

import re
from collections import Counter
from typing import Any

from typer.core import TyperCommand

from vitalicia.cli.output import warn
from vitalicia.language import _

_SECRETS_OF_AN_ADDRESS = re.compile(r"(?<=://).*(?=@)|(?<=password=).*", re.DOTALL)


class WarningOfRepeats(TyperCommand):
    """A command that says which value it takes from a flag given twice."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, __, typed = self.make_parser(ctx).parse_args(args=list(args))
        rest = super().parse_args(ctx, args)  # first, since it sets the language
        for flag, times in Counter(typed).items():
            if times > 1 and not flag.multiple:
                warn(
                    _(
                        "{flag} was given {times:,} times; only the last is used: {used}",
                        flag="/".join([*flag.opts, *flag.secondary_opts]),
                        times=times,
                        used=_as_typed(flag, values[flag.name or ""]),
                    )
                )
        return rest


def _as_typed(flag: Any, value: bool | str | tuple[str, ...]) -> str:
    if isinstance(value, bool):
        return str((flag.opts if value else flag.secondary_opts or flag.opts)[0])
    text = value if isinstance(value, str) else " ".join(value)
    return _SECRETS_OF_AN_ADDRESS.sub("***", text) or '""'
