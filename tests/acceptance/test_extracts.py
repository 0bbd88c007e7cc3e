"""From an insurer's own extract to its figures: covers, shared columns, and `init`."""

import csv
import re
import tomllib

import pandas as pd
import pytest

import vitalicia as api
from policies import TODAY, frame, run
from saving import policies, save_text, save_workbook
from support import REFERENCE, ROOT, vitalicia

CASES = ROOT / "tests" / "data" / "field-cases"
COVERS = """
[covers.disability]
first_order = 0.002
second_order = 0.0015
[covers.accident]
first_order = 0.0004
second_order = 0.00015
risk = "mortality"
"""
TERM = {"product": "term", "sex": "male", "birth_date": "1970-03-15", "issue_date": "2015-07-20"}
TERM |= {"benefit": 100_000, "premium_type": "level", "term_years": 25}
RESERVES = ["contractual_reserve", "best_estimate_reserve"]


def results(folder):
    return pd.read_parquet(folder / "results")


def with_covers(case, tmp_path):
    (basis := tmp_path / "basis.toml").write_text((case / "b.toml").read_text() + COVERS)
    return basis


def test_covers_as_rows_are_rejected_until_the_basis_defines_them(tmp_path):
    case = CASES / "covers-as-rows"
    summary = run(case / "c.csv", tmp_path / "without", basis=case / "b.toml")
    keys = [re.search(r"\[.+\]", reason.reason)[0] for reason in summary.reject_reasons]
    assert keys == ["[covers.disability]", "[covers.accident]"]
    assert round(summary.totals["contractual_reserve"], 2) == 3019.11

    basis = with_covers(case, tmp_path)
    run(case / "c.csv", tmp_path / "with", basis=basis)
    rows = [(None, 650), ("disability", 300), ("accident", 45)]
    stated = frame(*(TERM | {"cover": cover, "premium": premium} for cover, premium in rows))
    expected = api.value(stated, TODAY, basis)
    pd.testing.assert_frame_equal(results(tmp_path / "with")[RESERVES], expected[RESERVES])
    assert expected["contractual_reserve"][2] < 45


def test_covers_as_columns_are_read_or_named_in_a_warning(tmp_path):
    case = CASES / "covers-as-columns"
    warnings = run(case / "c.csv", tmp_path / "without", basis=case / "b.toml").warnings
    unread = ("invalidez", "accidente", "cedido", "en beneficios", "Sobreprima")
    assert [header for header in unread if f"{header}' is" not in " ".join(warnings)] == []

    basis = with_covers(case, tmp_path)
    run(case / "c.csv", tmp_path / "with", basis=basis)
    stated = TERM | {"premium": 995, "cover_disability": 100_000, "cover_accident": 100_000}
    expected = api.value(frame(stated), TODAY, basis)[RESERVES]
    pd.testing.assert_frame_equal(results(tmp_path / "with")[RESERVES][:1], expected)


def test_a_stored_run_gives_its_covers_and_treaties_back(tmp_path):
    book = REFERENCE / "whole_book"
    by = ["treaty", "cover"]
    summary = run(book / "portfolio.csv", tmp_path / "run", basis=book / "basis.toml", by=by)
    assert set(by) <= summary.by.keys()
    stored = results(tmp_path / "run")
    covered = stored[(stored["cover_disability_as_read"] > 0) & (stored["status"] == "in_force")]
    shown = vitalicia("explain", tmp_path / "run", covered["policy_id"].iloc[0])
    assert ("cover_disability" in shown.stdout, shown.stderr) == (True, "")


def test_one_column_serves_premiums_and_annuities(tmp_path):
    case = CASES / "one-column-two-meanings"
    reading = {"mapping": str(case / "m.toml")}
    assert not run(case / "c.csv", tmp_path, basis=case / "b.toml", reading=reading).rejected
    frequencies = results(tmp_path)[["payment_frequency", "premium_frequency"]].fillna(0)
    assert frequencies.to_numpy().tolist() == [[12, 0], [0, 12]]


def test_women_filtered_out_of_a_table_are_not_taken_for_men_in_silence():
    both = frame(TERM | {"sex": "H"}, TERM | {"sex": "M"})
    assert api.value(both, TODAY, {"technical_rate": 0.02})["sex"].tolist() == ["M", "F"]
    with pytest.warns(UserWarning, match="Every sex is M"):
        api.value(both[both["sex"] == "M"], TODAY, {"technical_rate": 0.02})


def test_a_few_men_written_in_a_program_are_no_warning_but_a_book_of_them_is():
    few = api.value(frame(*[TERM | {"sex": "M"}] * 9), TODAY, {"technical_rate": 0.02})
    assert set(few["sex"]) == {"M"}
    with pytest.warns(UserWarning, match="Every sex is M"):
        api.value(frame(*[TERM | {"sex": "M"}] * 10), TODAY, {"technical_rate": 0.02})


def init(extract, folder, *flags, expect=0):
    return vitalicia("init", extract, "--date", TODAY, "--out", folder, *flags, expect=expect)


def answer(file, answers):
    """Replace each "?" of a drafted file, from the answers by section and key."""
    lines, section = [], ""
    for line in file.read_text(encoding="utf-8").splitlines():
        section = line.strip("[]") if line.startswith("[") else section
        if asked := re.match(r'(\w+) = "\?"', line):
            line = line.replace('"?"', repr(answers[section][asked[1]]), 1)
        lines.append(line)
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


WHOLE = CASES / "whole-extract"
ANSWERS = {
    "other_columns": {"CAPITAL": "current_benefit"}
    | dict.fromkeys(("F_REDUCCION", "PROV_MATEMATICA"), "carried"),
    "units": {"technical_rate": "percent"},
    "codes.product": {"TAR1": "term", "AMO6": "term", "MIX2": "endowment", "DEC4": "funeral"}
    | {"PPA3": "pure_endowment", "RVI5": "annuity"},
    "codes.premium_type": {"P": "level", "U": "single", "R": "natural"},
    "codes.premium_frequency": {"A": 1, "S": 2, "T": 4, "M": 12, "U": ""},
    "codes.in_force": {"VG": "yes", "RD": "paid_up", "AN": "no", "VT": "no"},
    "codes.exit_cause": {"SIN": "death", "RES": "lapse", "IMP": "lapse", "VTO": "maturity"},
    "codes.cover": dict.fromkeys(("SER", "FAL", "MIX", "REN", "SUP"), "") | {"ACC": "accident"},
}
REFUND = '[[rules]]\nwhen = { COD_MODALIDAD = "PPA3" }\nconstants = { refund = "premiums" }\n'


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    """The folder of the whole extract's two files, after one round of edits."""
    folder, extract = tmp_path_factory.mktemp("drafted"), WHOLE / "CARTERA_20251231.csv"
    init(extract, folder)
    mapping, basis = folder / "mapping.toml", folder / "basis.toml"
    flags = ("--mapping", mapping, "--basis", basis, "--date", TODAY, "--out", folder / "no")
    refused = vitalicia("run", extract, *flags, expect=2)
    assert len(refused.stderr.splitlines()) == 1 + sum(map(len, ANSWERS.values()))
    answer(mapping, ANSWERS)
    mapping.write_text(mapping.read_text(encoding="utf-8") + REFUND, encoding="utf-8")
    wanted = r"\[covers|\[treaties|\w+_order|risk|quota|treaty|rate|expense"
    of_products = r"# To give .*\n(?:#.*\n)*"
    basis.write_text(
        re.sub(rf"(?m)^# (?=(?:{wanted})\b)", "", re.sub(of_products, "", basis.read_text()))
    )
    return folder


def run_drafted(extract, folder, out, day=TODAY):
    reading = {"mapping": str(folder / "mapping.toml")}
    return run(extract, out, date=day, basis=folder / "basis.toml", reading=reading)


def test_the_whole_extract_goes_from_init_to_a_movement(drafted, tmp_path):
    for year, rows in ((2024, 670), (2025, 688)):
        out = tmp_path / str(year)
        summary = run_drafted(WHOLE / f"CARTERA_{year}1231.csv", drafted, out, f"{year}-12-31")
        assert (summary.rows, summary.rejected, summary.repeated_ids.rows) == (rows, 0, 0)
    stored = results(tmp_path / "2025")
    assert stored["cover"].value_counts().to_dict() == {"disability": 80, "accident": 27}
    assert (stored["paid_up"] == "yes").sum() == 5
    assert (stored["technical_rate"].max(), stored["extra_mortality"].max()) == (0.035, 0.5)
    moved = vitalicia("movement", tmp_path / "2024", tmp_path / "2025", "--out", tmp_path / "m")
    assert f"{summary.totals['contractual_reserve']:,.2f}" in moved.stdout


def test_the_figures_do_not_depend_on_how_the_extract_was_saved(drafted, tmp_path):
    original = WHOLE / "CARTERA_20251231.csv"
    rows = list(csv.reader(original.read_text("cp1252").splitlines(), delimiter=";"))

    def restyled(dates):
        def cell(text):
            if re.fullmatch(r"[\d.]+,\d+", text):
                return text.replace(".", "").replace(",", ".")
            return re.sub(r"(\d\d)/(\d\d)/(\d{4})", dates, text)

        return [list(map(cell, row)) for row in rows]

    files = [
        original,
        save_text(tmp_path / "iso.csv", restyled(r"\3-\2-\1"), ",", "utf-8-sig"),
        save_text(tmp_path / "compact.txt", restyled(r"\3\2\1"), "\t", "utf-16"),
        save_text(tmp_path / "american.csv", restyled(r"\2/\1/\3"), "|", "cp850"),
        save_workbook(tmp_path / "sheet.xlsx", rows),
    ]
    totals = [run_drafted(f, drafted, tmp_path / f.stem).totals for f in files]
    assert totals == [totals[0]] * len(files)


def test_a_portfolio_that_needs_no_mapping_gets_one_that_changes_nothing(tmp_path):
    book = REFERENCE / "whole_book"
    assert "Open lines: 0" in init(book / "portfolio.csv", tmp_path).stdout
    basis = tomllib.loads((tmp_path / "basis.toml").read_text())
    assert basis["unexpired_expenses"] is True
    assert {"renewable", "death", "survival", "funeral"} <= basis["classes"].keys()
    table = pd.read_csv(book / "portfolio.csv", dtype=str)
    plain, mapped = (
        api.value(table, TODAY, book / "basis.toml", reading=reading)[RESERVES]
        for reading in (None, {"mapping": str(tmp_path / "mapping.toml")})
    )
    pd.testing.assert_frame_equal(plain, mapped)
    assert "--overwrite" in init(book / "portfolio.csv", tmp_path, expect=2).stderr


def switch_on(file, *starts):
    """Remove the # from the lines that start so."""
    text = re.sub(rf"(?m)^# (?={'|'.join(map(re.escape, starts))})", "", file.read_text("utf-8"))
    file.write_text(text, encoding="utf-8")


def test_each_product_has_a_class_and_a_rule_to_switch_on(tmp_path):
    rows = policies(product=["temporal", "mixto"], term_years=["30", "30"])
    extract = save_text(tmp_path / "p.csv", rows)
    init(extract, tmp_path)
    mapping, basis = tmp_path / "mapping.toml", tmp_path / "basis.toml"
    rules = mapping.read_text().partition("own class of the basis.")
    mapping.write_text(rules[0] + rules[2].replace("# ", ""))
    switch_on(basis, "[classes.", "first_order", "second_order", "technical_rate")
    assert not run_drafted(extract, tmp_path, tmp_path / "run").rejected
    assert results(tmp_path / "run")["risk_class"].tolist() == ["temporal", "mixto"]


def test_the_codes_and_unit_of_a_column_that_cannot_be_told_are_drafted(tmp_path):
    columns = {"product": None, "PLAN": ["T-1", "M-7", "T-1"], "Recargo salud": ["25,5", "0", "0"]}
    init(save_text(tmp_path / "p.csv", policies(**columns)), tmp_path)
    mapping = tmp_path / "mapping.toml"
    switch_on(mapping, "[codes.product]", "T-1", "M-7", "[units]", "extra_mortality")
    found = tomllib.loads(mapping.read_text())
    assert found["codes"]["product"] == {"T-1": "?", "M-7": "?"}
    assert found["units"]["extra_mortality"] == "?"


def test_a_line_of_business_suggests_no_product_and_an_insureds_number_is_the_item(tmp_path):
    columns = {"policy_id": None, "Nº Contrato": ["1", "1", "2"], "Asegurado": ["1", "2", "1"]}
    columns |= {"product": ["TA10", "TA10", "MX20"], "Ramo": ["Riesgo", "Riesgo", "Ahorro"]}
    init(save_text(tmp_path / "p.csv", policies(**columns)), tmp_path)
    text = (tmp_path / "mapping.toml").read_text(encoding="utf-8")
    assert re.search(r'MX20 = .*perhaps "endowment", "double_endowment"; beside', text)
    found = tomllib.loads(text)["columns"]
    assert (found["policy_id"], found["item"]) == ("Nº Contrato", ["Asegurado"])


def test_users_text_stays_text_in_a_drafted_file(tmp_path):
    awkward = ['a"\nstrict = false', "[[rules]] # \\ \x7f", "=1+1", "'''\t[x]"]
    columns = {"risk_class": awkward, "benefit_profile": awkward, "treaty": awkward}
    columns |= dict.fromkeys(awkward, awkward)
    init(save_text(tmp_path / "p.csv", policies(**columns)), tmp_path)
    mapping, basis = (
        tomllib.loads((tmp_path / name).read_text()) for name in ("mapping.toml", "basis.toml")
    )
    assert (mapping["strict"], "rules" in mapping) == (True, False)
    assert list(mapping["codes"]["risk_class"]) == list(basis["classes"]) == awkward
    assert mapping["other_columns"].keys() | mapping["columns"].values() >= set(awkward)
    assert (basis["profiles"], "treaties" in basis) == ({}, False)


def test_a_column_of_too_many_codes_is_refused_by_name(tmp_path):
    extract = save_text(tmp_path / "p.csv", policies(product=[f"P{n}" for n in range(1001)]))
    assert (
        "as product, but it has more than 1,000 codes" in init(extract, tmp_path, expect=2).stderr
    )
    assert not (tmp_path / "mapping.toml").exists()
