import json

import jsonschema
import pyarrow.parquet as pq
import pytest

from saving import save_text, save_workbook
from studies import RATES, csv_rows, simulated
from support import ROOT, vitalicia

PERIOD = ["--from", "2021-01-01", "--to", "2025-12-31"]
SPANISH = [
    ["Póliza", "Producto", "Sexo", "Fecha nacimiento", "Fecha efecto", "Capital", "Tipo prima"],
    ["1", "vida entera", "H", "01/02/1960", "01/07/2020", "1.000,50", "única"],
    ["2", "vida entera", "M", "01/02/1961", "01/07/2020", "2.000,50", "única"],
    ["@3", "vida entera", "M", "01/02/1962", "01/07/2020", "3.000,50", "única"],
]
EXITS = [["Fecha baja", "Causa baja"], ["", ""], ["01/04/2022", "Fallecimiento"], ["", "Rescate"]]


def test_its_deaths_and_exposures_feed_graduate_and_fit(tmp_path):
    pq.write_table(simulated(1, 30_000, 1, [0.02]), book := tmp_path / "book.parquet")
    done = vitalicia("experience", book, *PERIOD, "--out", tmp_path / "out", "--json")
    study = json.loads(done.stdout)
    assert study == json.loads((tmp_path / "out" / "experience.json").read_text())
    jsonschema.validate(study, json.loads((ROOT / "schemas/experience.schema.json").read_text()))
    cells = tmp_path / "out" / "deaths_and_exposures.csv"
    for file in cells, cells.with_name("deaths_and_exposures_by_class.csv"):
        for name in "deaths", "exposure":
            total = sum(float(row[name]) for row in csv_rows(file))
            assert total == pytest.approx(study["totals"][name], rel=1e-12)

    assert not vitalicia("tables", "graduate", cells, "--out", tmp_path / "table.csv").stderr
    (at_80,) = (row for row in csv_rows(tmp_path / "table.csv") if row["age"] == "80")
    assert float(at_80["q_male_per_mille"]) == pytest.approx(1000 * RATES[80], rel=0.05)
    fitted = vitalicia("tables", "fit", cells, "--ages", "65-89", "--json")
    assert set(json.loads(fitted.stdout)["fits"]) == {"male", "female"}


@pytest.mark.parametrize(("save", "name"), [(save_text, "a.csv"), (save_workbook, "a.xlsx")])
def test_it_reads_an_export_with_the_flags_of_run_and_reports_rejects(tmp_path, save, name):
    save(tmp_path / name, [[*row, *left] for row, left in zip(SPANISH, EXITS, strict=True)])
    command = ["experience", tmp_path / name, *PERIOD, "--out", tmp_path / "out"]
    done = vitalicia(*command, "--date-order", "dmy", expect=3)
    assert "is required with exit_cause" in done.stdout
    totals = json.loads((tmp_path / "out" / "experience.json").read_text())["totals"]
    assert (totals["exposure"], totals["by_amounts"]["deaths"]) == (6.25, 2000.5)
    (rejected,) = csv_rows(tmp_path / "out" / "rejects.csv")
    assert (rejected["policy_id"], rejected["line"]) == ("'@3", "4")
    assert "--overwrite" in vitalicia(*command, expect=2).stderr
