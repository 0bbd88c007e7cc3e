"""Policies' workbooks, changed as an auditor would and recalculated by LibreOffice."""

import io
import os
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from vitalicia.analysis.explain.explanation import explanation_of, stored_policy
from vitalicia.analysis.explain.workbook.building import policy_workbook

_ALWAYS_RECALCULATE = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item></oor:items>"""


def workbook_of(folder, policy_id):
    policy = stored_policy(folder, policy_id)
    return policy_workbook(policy, explanation_of(policy))


def cells(content):
    """The values that the file holds, by sheet and row."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def reserves(sheets):
    """The workbook's own contractual reserve and best estimate."""
    return [row[1] for row in next(iter(sheets.values()))[3:5]]


def edited(content, changes):
    """Each change is a sheet, how a header starts, the row's first cell, and the new value."""
    book = openpyxl.load_workbook(io.BytesIO(content))
    for name, header, key, value in changes:
        (place,) = (at for at, cell in enumerate(book[name][3]) if cell.value.startswith(header))
        (cell,) = (row[place] for row in book[name].iter_rows(4) if row[0].value == key)
        assert (cell.data_type, cell.fill.fgColor.rgb) == ("n", "FFFFF2CC")
        cell.value = value
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def recalculated(workbooks, place):
    """`cells` of each, by the same keys. Every cached value is spoilt first."""
    if not (office := shutil.which("soffice")):
        if os.environ.get("VITALICIA_NEEDS_LIBREOFFICE"):
            pytest.fail("LibreOffice is not installed")
        pytest.skip("LibreOffice is not installed")
    profile, out = place / "profile", place / "recalculated"
    (profile / "user").mkdir(parents=True, exist_ok=True)
    (profile / "user" / "registrymodifications.xcu").write_text(_ALWAYS_RECALCULATE)
    files = {key: place / f"{number}.xlsx" for number, key in enumerate(workbooks)}
    for key, file in files.items():
        _write_spoilt(workbooks[key], file)
    command = [office, f"-env:UserInstallation={profile.as_uri()}", "--headless"]
    command += ["--convert-to", "xlsx", "--outdir", out, *files.values()]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return {key: cells((out / file.name).read_bytes()) for key, file in files.items()}


def _write_spoilt(content, file):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"</f><v>[^<]*<", b"</f><v>-7<", source.read(name)))


def stale_cells(cached, fresh):
    """Where the values that a viewer shows are not those of a recalculation."""
    return [
        (name, number, ours, theirs)
        for name, rows in cached.items()
        for number, pair in enumerate(zip(rows, fresh[name], strict=True), 1)
        for ours, theirs in zip(*pair, strict=True)
        if isinstance(ours, float)
        and not (isinstance(theirs, float) and abs(ours - theirs) <= 1e-7 + 1e-9 * abs(ours))
    ]
