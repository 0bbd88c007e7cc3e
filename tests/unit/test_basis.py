import pytest

from policies import on_table, value_one
from support import REFERENCE
from vitalicia import InputError
from vitalicia.api import load_basis

LAW = '{ law = "de_moivre", omega = 110 }'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tecnical_rate = 0.02", "did you mean technical_rate"),
        ("technical_rate = 2", "write 2% as 0.02"),
        ("technical_rate = nan", "technical_rate: input should be a finite number"),
        ("technical_rate = 0,02", "not valid TOML.*decimal point"),
        ("technical_rate = 2.15%", "not valid TOML.*as a fraction, such as 0.02 for 2%$"),
        ("technical_rate = x  # 2%", r"not valid TOML.*\)$"),
        ("[loadings]\nadministration = 0.8", "write 0.8% as 0.008"),
        ('solvency = "no"', "solvency: input should be a valid boolean"),
        ("[loadings]\nacquisition = 3", "loadings.acquisition"),
        ('[best_estimate]\nrate = 0.02\ncurve = "c.csv"', "either curve or rate"),
        ('[best_estimate]\ncurve = "absent.csv"', "absent.csv does not exist"),
        ('[classes.own]\nfirst_order = "PASEM2010"', "classes.own: a new class needs"),
        ('[classes.death]\ntariff = "PASEM201"', "classes.death.*did you mean PASEM2010"),
        ("[classes.death]\nlapse = [5]", "classes.death.lapse.0"),
        (f"[classes.death]\ntariff = {LAW}\ntariff_male_share = 0.5", "needs a table"),
        (f"solvency = true\n[classes.death]\nsecond_order = {LAW}", "not a law"),
        ('[classes.death]\ntariff = { law = "de_moivre", omega = 99, a = 1 }', "exactly omega"),
        (
            "[classes.death]\nlapse = [0.1]\ncare = { incidence = [0.01], mortality_factor = 2 }",
            "lapses are not modelled",
        ),
    ],
)
def test_a_bad_basis_is_refused_with_its_cause(tmp_path, text, cause):
    (file := tmp_path / "basis.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_basis(file)


def test_keys_are_laid_over_a_built_in_class():
    death = load_basis({"classes": {"death": {"first_order": "PASEM2010"}}}).classes["death"]
    assert (death.tariff.name, death.first_order.name) == ("PASEM2010", "PASEM2010")
    assert death.second_order.name == "PASEM2020_General_2ndo.orden"


def test_a_basis_saved_by_notepad_opens_and_finds_files_beside_it(tmp_path):
    (tmp_path / "curva año.csv").write_text("year,spot_rate\n1,0.01\n3,0.02\n")
    text = '[best_estimate]\r\ncurve = "curva año.csv"\r\n'
    (file := tmp_path / "basis.toml").write_bytes(text.encode("utf-8-sig"))
    logs = load_basis(file).best_estimate_curve.log_discounts(4)
    assert logs[2] == pytest.approx((logs[1] + logs[3]) / 2)
    assert logs[4] - logs[3] == pytest.approx(logs[3] - logs[2])


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({"risk_margin": {"decay": 0.96}}, "risk_margin has no effect without solvency"),
        ({"accounting_curve_from": "2020-01-01"}, "no effect without accounting_curve"),
        ({"classes": {"death": {"surrender_share": 0.9}}}, "no effect without lapse"),
        (on_table({"file": str(REFERENCE / "tables" / "lx_CL.csv")}), "lx_CL stops at age 90"),
    ],
)
def test_a_doubtful_basis_gives_a_warning(keys, doubt):
    with pytest.warns(UserWarning, match=doubt):
        value_one(basis=keys)


@pytest.mark.parametrize(
    "key",
    [
        "accounting_curve",
        "best_estimate.curve",
        "risk_margin.curve",
        "scenarios.low.curve",
        "classes.death.tariff",
        "classes.death.first_order",
        "classes.death.second_order",
        "classes.death.best_estimate.curve",
    ],
)
@pytest.mark.parametrize("content", [None, "no figures here"])
def test_a_file_that_cannot_be_read_is_reported_with_its_key(tmp_path, key, content):
    (tmp_path / "basis.toml").write_text(f'{key} = "named.csv"')
    if content:
        (tmp_path / "named.csv").write_text(content)
    with pytest.raises(InputError, match=f"basis.toml: {key}: .*named.csv"):
        load_basis(tmp_path / "basis.toml")
