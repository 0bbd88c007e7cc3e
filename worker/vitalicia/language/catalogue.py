"""The gettext catalogues, read from their source, so that no compiled copy can be stale."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

Key = tuple[str | None, str]  # the context, and the English text


@cache
def translations(language: str) -> dict[Key, list[str]]:
    """Each text's translation, followed by its plural if it has one."""
    return {
        (entry.get("msgctxt"), entry["msgid"]): [
            text for keyword, text in entry.items() if keyword.startswith("msgstr")
        ]
        for path in sorted((Path(__file__).parent / language).glob("*.po"))
        for entry in _entries(path.read_text(encoding="utf-8"))
        if entry["msgid"]
    }


def _entries(source: str) -> Iterator[dict[str, str]]:
    entry: dict[str, str] = {}
    keyword = ""
    for line in map(str.strip, source.splitlines()):
        if not line or line.startswith("#"):
            continue
        if not line.startswith('"'):
            keyword, line = line.split(maxsplit=1)
            if keyword in ("msgctxt", "msgid") and "msgid" in entry:
                yield entry
                entry = {}
        entry[keyword] = entry.get(keyword, "") + json.loads(line)
    if entry:
        yield entry
