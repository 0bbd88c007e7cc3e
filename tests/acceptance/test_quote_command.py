import json

import pytest

from support import REFERENCE, vitalicia


def quote(flags, *tables):
    found = json.loads(vitalicia("quote", *flags.split(), *tables, "--json").stdout)
    return {(one["table"], one["sex"], one["age"]): one for one in found}


def test_one_command_prices_a_product_on_ten_countries():
    flags = "--product annuity --age 40 --deferral 25 --payment-timing advance --benefit 15000 "
    flags += "--premium-type level --premium-years 15 --refund premiums --rate 0.02"
    found = quote(flags, *sorted((REFERENCE / "tables").glob("lx_*.csv")))
    assert len(found) == 20
    assert found["lx_ES", "M", 40]["gross_premium"] == pytest.approx(8946.35, abs=0.02)
    assert found["lx_JP", "F", 40]["gross_premium"] == pytest.approx(13353.14, abs=0.02)
    assert found["lx_ES", "F", 40]["against_men"] == pytest.approx(10649.78 / 8946.35 - 1, abs=1e-5)


def test_old_and_new_tables_stand_side_by_side_with_their_difference():
    flags = "--product term --term 10 --age 30 --age 50 --benefit 100000 --rate 0.0046"
    shown = vitalicia("quote", *flags.split(), "PASEM2010", "PASEM2020_Rel_1er.orden").stdout
    assert shown.splitlines()[-1].split()[1:] == [
        "50", "3,321.30", "-46.16%", "1,640.17", "-52.18%", "-50.62%",
    ]  # fmt: skip


def test_a_premium_buys_the_benefit_that_costs_it():
    flags = "--product endowment --term 20 --age 45 --sex F --maturity-benefit 5000 --rate 0.02 "
    flags += f"--premium-type level --basis {REFERENCE / 'catalogue' / 'basis.toml'} --class legacy"
    (bought,) = quote(f"{flags} --premium 600").values()
    (priced,) = quote(f"{flags} --benefit {bought['benefit']}").values()
    assert priced["gross_premium"] == pytest.approx(600, abs=1e-8)
    assert priced["pure_premium"] < 600


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--product term --age 40 --benefit 1 --rate 0.02", "--term-years: is required"),
        ("--product annuity --age 40 --rate 0.02", "either --benefit or --premium"),
        ("--product annuity --age 40 --benefit 100.000", "without thousands marks"),
        ("--product annuity --age 40 --benefit 1 --sex-2 F --age-2 40", "--reversion"),
        ("--product anuity --age 40 --benefit 1", "did you mean annuity"),
    ],
)
def test_a_contract_that_cannot_be_priced_names_the_flag(flags, cause):
    assert cause in vitalicia("quote", *flags.split(), expect=2).stderr
