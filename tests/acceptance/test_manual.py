"""The manual is held to the product: its links, flags, commands and worked figures."""

import ast
import io
import operator
import re
import shlex
import tomllib
from datetime import date
from itertools import accumulate

import pandas as pd
import pytest
from typer.main import get_command

import vitalicia
from manual import FENCED, PAGES, blocks, page_text, shell
from support import ROOT
from vitalicia.cli.app import app
from vitalicia.language.catalogue import translations

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
COMMAND_LINE = get_command(app)
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def prose(page):
    return FENCED.sub("", page_text(page))


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", prose(page))
    return [target for target in targets if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def flags_of(command):
    return {"--help"}.union(*(option.opts + option.secondary_opts for option in command.params))


def flags_under(command):
    return flags_of(command).union(*map(flags_under, getattr(command, "commands", {}).values()))


@every_page
def test_links_and_their_anchors_resolve(page):
    broken = []
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    listed = {link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert {page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")} <= listed


@every_page
def test_each_flag_in_the_text_exists(page):
    spans = re.findall(r"`([^`]+)`", prose(page))
    ours = [span for span in spans if not re.match(r"(\S*/)?(pip|python|pytest|docker) ", span)]
    assert set(FLAG.findall(" ".join(ours))) <= flags_under(COMMAND_LINE)


@every_page
def test_each_command_exists_and_takes_the_flags_it_is_given(page):
    script = "".join(blocks(page, "sh")).replace("\\\n", " ")
    lines = re.findall(r"^vitalicia (.*)", script, re.MULTILINE)
    for line in lines + re.findall(r"`vitalicia ([^`]+)`", prose(page)):
        command, words = COMMAND_LINE, shlex.split(line, comments=True)
        while hasattr(command, "commands") and words and not words[0].startswith("-"):
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        assert set(FLAG.findall(" ".join(words))) <= flags_of(command), line


def test_the_glossary_agrees_with_the_message_catalogue():
    terms = dict(re.findall(r"^\| ([a-z][^|]*) \| ([^|]*) \|", prose("docs/glossary.md"), re.M))
    translated = {
        (english.lower(), spanish[0].lower())
        for (context, english), spanish in translations("es").items()
        if context is None and english.lower() in terms
    }
    assert ("contractual reserve", "provisión matemática") in translated
    assert translated <= terms.items()


def calculate(node):
    if isinstance(node, ast.Constant):
        return node.value
    return OPERATORS[type(node.op)](calculate(node.left), calculate(node.right))


def test_the_worked_reserve_adds_up_and_is_the_engines():
    page = "docs/worked-reserve.md"
    signs = str.maketrans({"×": "*", "−": "-", "²": "**2", "³": "**3", ",": ""})
    [policy], [basis] = blocks(page, "csv"), blocks(page, "toml")
    results = vitalicia.value(
        pd.read_csv(io.StringIO(policy)), date(2025, 12, 31), tomllib.loads(basis)
    ).iloc[0]
    held = set()
    for line in re.findall(r"^    (\S.*)", page_text(page), re.MULTILINE):
        name, arithmetic, printed = line.split(" = ")
        style = f",.{len(printed.partition('.')[2])}f"
        found = calculate(ast.parse(arithmetic.translate(signs), mode="eval").body)
        assert format(found, style) == printed, line
        if (column := name.strip()) in results:
            assert format(results[column], style) == printed, line
            held.add(column)
    margins = {"margin", "margin_mortality", "margin_interest", "margin_other"}
    reserves = {"contractual_reserve", "best_estimate_reserve"}
    assert held == {"pure_premium", "gross_premium"} | reserves | margins


def test_the_year_end_guide_prints_what_it_quotes(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script, quoted, mark = "", [], "@@ next block"
    for kind, code in FENCED.findall(page_text("docs/year-end.md")):
        if kind == "sh":
            expecting = re.sub(r"# exit code (\d)", r"&& exit 1 || test $? = \1", code)
            script += f"echo {mark}\n{expecting}"
            quoted.append([])
        else:
            quoted[-1] += filter(str.strip, code.splitlines())
    done = shell(script, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    so_far = accumulate(done.stdout.split(mark)[1:])
    for lines, printed in zip(quoted, so_far, strict=True):
        assert not set(lines) - set(printed.splitlines())
    folder = tmp_path / "cierre"
    for year in 2024, 2025:
        warnings = vitalicia.open_run(folder / f"close-{year}").warnings
        assert warnings == []
    assert (folder / "policy-0001595.xlsx").exists()
    for name in "close-2025", "cierre-2025", "movement-2025", "study-2025":
        assert {"report.html", "summary.xlsx"} <= {file.name for file in (folder / name).iterdir()}
