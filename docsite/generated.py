"""What the site adds to the manual's files as it is built: navigation, commands and the API."""

import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer
from typer.main import get_command

import vitalicia
from vitalicia.cli.app import build_app

ROOT = Path(__file__).resolve().parents[1]
# The README's table need not list these. They are added to the navigation if it does not.
REFERENCE = ("docs/reference/*.md", "docsite/commands.md", "docsite/python-api.md")
OTHER_PAGES = ("*.md", "tables/*.md", "examples/*/*.md")
_TITLES = {"README.es.md": "Resumen en español"}  # any other goes by its first heading
_LINK = re.compile(r"(?<=\]\()[^)\s#:]+(?=\))")


def pages_like(patterns: Iterable[str]) -> list[str]:
    found = (page for pattern in patterns for page in sorted(ROOT.glob(pattern)))
    return [name for page in found if (name := page.relative_to(ROOT).as_posix()) != "README.md"]


def sections(readme: str) -> dict[str, list[tuple[str, str]]]:
    """The title and file of each page in the README's table, under the bold row above it."""
    found: dict[str, list[tuple[str, str]]] = {}
    pages: list[tuple[str, str]] = []
    for heading, title, file in re.findall(
        r"^\| (?:\*\*(.+?)\*\*|\[(.+?)\]\(([^)]+\.md)\)) \|", readme, re.MULTILINE
    ):
        if heading:
            pages = found[heading] = []
        else:
            pages.append((title, file))
    listed = {file for pages in found.values() for _, file in pages}
    for heading, patterns in (("Reference", REFERENCE), ("Examples and more", OTHER_PAGES)):
        found.setdefault(heading, []).extend(
            (_TITLES.get(file, ""), file) for file in pages_like(patterns) if file not in listed
        )
    return found


def navigation(readme: str) -> Iterator[str]:
    for heading, pages in sections(readme).items():
        entries = "\n".join(f"{title} <{file}>" if title else file for title, file in pages)
        yield f"```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}\n```"


def _escaped(text: str) -> str:
    """A help text as Markdown. What it has in backticks is code, and so are its flags."""
    parts = " ".join(text.split()).replace("|", "\\|").split("`")
    for place in range(0, len(parts), 2):
        plain = re.sub(r"[*<\[]", r"\\\g<0>", parts[place])
        parts[place] = re.sub(r"(?<![\w-])--[a-z][a-z0-9-]*", r"`\g<0>`", plain)
    return "`".join(parts)


def commands(command: Any = None, parent: Any = None) -> Iterator[str]:
    """The help of a command and of those under it, by default from the top."""
    command = command or get_command(build_app())
    name = command.name if parent else "vitalicia"
    context = typer.Context(command, parent, name, **command.context_settings)
    yield f"## {context.command_path}"
    yield f"```\n{context.command_path} {' '.join(command.collect_usage_pieces(context))}\n```"
    for paragraph in command.help.split("\n\n"):
        is_example = paragraph.startswith("\b")
        yield f"```sh{paragraph[1:]}\n```" if is_example else _escaped(paragraph)
    parameters = sorted(command.params, key=lambda given: given.param_type_name != "argument")
    records = filter(None, (parameter.get_help_record(context) for parameter in parameters))
    # Typer follows an argument's name with its Python type.
    rows = [(re.sub(r" <[^>]*>$", "", name).replace("|", "\\|"), text) for name, text in records]
    if rows:
        lines = (f"| `{name}` | {_escaped(text)} |" for name, text in rows)
        yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *lines])
    for inner in getattr(command, "commands", {}).values():
        yield from commands(inner, context)


def python_api() -> Iterator[str]:
    members = {name: getattr(vitalicia, name) for name in vitalicia.__all__}
    classes = {name: member for name, member in members.items() if inspect.isclass(member)}
    errors = [name for name, kind in classes.items() if issubclass(kind, Exception)]
    for heading, directive, names in (
        ("Functions", "autofunction", [n for n in members if inspect.isfunction(members[n])]),
        ("Classes", "autoclass", [name for name in classes if name not in errors]),
        ("Errors and warnings", "autoexception", errors),
    ):
        yield f"## {heading}"
        yield from (f"```{{eval-rst}}\n.. {directive}:: vitalicia.{name}\n```" for name in names)
    yield f"## Version\n\n`vitalicia.__version__` is `{vitalicia.__version__!r}`."


def _folder(page: Path, link: str) -> Path | None:
    return target if (target := (page.parent / link).resolve()).is_dir() else None


def with_folders_listed(page: Path, text: str) -> str:
    """A page whose links to folders, which a site cannot show, lead to lists of their files."""

    def relinked(link: re.Match[str]) -> str:
        folder = _folder(page, link[0])
        anchor = folder and folder.relative_to(ROOT).as_posix().replace("/", "")
        return f"/docsite/folders.md#{anchor}" if folder else link[0]

    return _LINK.sub(relinked, text)


def folders() -> Iterator[str]:
    """The files of each folder to which a page links."""
    pages = [ROOT / name for name in ("README.md", *pages_like(("docs/**/*.md", *OTHER_PAGES)))]
    links = ((page, link) for page in pages for link in _LINK.findall(page.read_text("utf-8")))
    for folder in sorted({folder for pair in links if (folder := _folder(*pair))}):
        yield f"## {folder.relative_to(ROOT).as_posix()}"
        files = (f for f in sorted(folder.rglob("*")) if f.is_file() and f.suffix != ".pyc")
        yield "\n".join(
            f"- [{file.relative_to(folder).as_posix()}](/{file.relative_to(ROOT).as_posix()})"
            for file in files
        )
