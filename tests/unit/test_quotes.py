"""`vitalicia.quote`: the grid, a contract through its life, and its distribution."""

import itertools

import numpy as np
import pytest

import vitalicia
from policies import frame, on_table, value_one
from support import REFERENCE
from vitalicia.schemas.columns import ACCOUNTS, Product

SPAIN = REFERENCE / "tables" / "lx_ES.csv"
G = "gompertz_makeham:a=0.00022,b=0.0000027,c=1.124,omega=130"
GM = "gompertz_makeham:a=0.0014440776,b=0.0001815122,c=1.0940478946,omega=110"
MB = "makeham_beard:a=0.000010936,b=0.105864876,c=0.000227759,k=0.32756988,omega=110"
USUAL = {"age": 45, "sex": "M", "benefit": 10_000, "technical_rate": 0.02, "date": "2020-01-01"}
LOADINGS = {"acquisition": 0.03, "claims": 0.01, "per_policy": 30.0, "initial_amount": 200.0}
TABLES = {"first_order": "PASEM2010", "second_order": "PASEM2020_General_2ndo.orden"}
CARE = {"care": {"incidence": [0.0, 0.0002], "mortality_factor": 3.0}}
COVERS = {
    "disability": {"first_order": 0.004, "second_order": 0.003, "ends_policy": True},
    "accident": {"first_order": 0.0004, "second_order": 0.0002, "until_age": 60},
}
# All that a tariff on pure premiums must leave out is here too.
BASIS = {
    "loadings": LOADINGS,
    "premiums_due_today": "paid",
    "unexpired_expenses": True,
    "best_estimate": {"rate": 0.04, "expense": 50.0},
    "profiles": {"falling": [1.0, 0.8, 0.5]},
    "covers": COVERS,
    "classes": {
        "care": TABLES | CARE,
        "unisex": TABLES | {"tariff_male_share": 0.4, "lapse": [0.1], "surrender_share": 0.9},
        "death": {"profit_sharing": {"share": 0.9}},
    },
}
LEVEL, TERM = {"premium_type": "level"}, {"term_years": 20}
SECOND = {"sex_2": "F", "age_2": 40}
DEFERRED = {"deferral_years": 20} | LEVEL
ONE_LIFE = [
    ("annuity", {"payment_frequency": 14, "guarantee_years": 10, "growth_rate": 0.02}),
    ("annuity", {"payment_frequency": 0, "death_benefit": 5e4, "claim_timing": "mid_year"}),
    ("annuity", {"refund": "cash", "payment_frequency": 12}),
    ("annuity", DEFERRED | {"refund": "premiums_and_balance", "premium_frequency": 4}),
    ("annuity", DEFERRED | {"refund": "premiums_and_bonus_at_start", "classes": "unisex"}),
    ("term", LEVEL | {"term_months": 66, "loan_rate": 0.03, "claim_timing": "immediate"}),
    ("term", TERM | {"premium_type": "natural", "premium_frequency": 2}),
    ("whole_life", LEVEL | {"classes": "unisex", "mortality_factor": 2}),
    ("whole_life", {"technical_rate": -0.005, "benefit_profile": "falling"}),
    ("funeral", LEVEL | {"growth_rate": 0.03}),
    ("funeral", {"premium_type": "natural"}),
    ("endowment", TERM | LEVEL | {"premium_frequency": 0, "premium_growth": 0.03}),
    ("endowment", LEVEL | {"term_months": 100, "maturity_benefit": 3e4}),
    (
        "endowment",
        TERM | LEVEL | {"growth_rate": 0.03, "premium_growth": 0.03, "stabilised_after_years": 8},
    ),
    ("pure_endowment", TERM | LEVEL | {"refund": "premiums", "technical_rate": 0}),
    ("double_endowment", TERM | LEVEL),
]
OTHERS = [
    ("annuity", SECOND | {"reversion": 0.6, "guarantee_years": 5, "deferral_years": 3}),
    ("whole_life", SECOND | LEVEL | {"life_status": "last_survivor"}),
    ("care_annuity", LEVEL | {"payment_frequency": 12}),
    ("endowment", TERM | LEVEL | {"cover_disability": 1e4, "cover_accident": 2e4}),
    ("term", TERM | LEVEL | {"cover": "accident"}),
]


def quote(product, tables=(), **terms):
    return vitalicia.quote(product, tables, **USUAL | terms)


def test_artess_deferred_annuity_through_its_life():
    terms = dict(age=40, deferral_years=25, premium_years=15, payment_timing="advance", **LEVEL)
    years = quote("annuity", SPAIN, **terms, benefit=15e3, refund="premiums_and_balance").by_year
    benefits = years.value_of_benefits[[0, 10, 20, 35]].round(2).tolist()
    assert benefits == [119_241.11, 147_625.65, 182_741.22, 114_699.52]
    assert years.value_of_premiums[[0, 10, 20]].round(2).tolist() == [119_241.11, 44_069.84, 0]


def test_a_continuous_annuity_through_its_life():
    terms = {"age": 58, "benefit": 12, "payment_frequency": 0, "technical_rate": 0.05}
    benefits = quote("annuity", MB, **terms).by_year.value_of_benefits[:41:10].round(4)
    assert benefits.tolist() == [163.7472, 128.6098, 89.2760, 53.2787, 27.6756]


def test_the_distribution_of_a_yearly_annuity():
    terms = {"age": 57, "benefit": 1, "payment_timing": "advance", "technical_rate": 0.07}
    (found,) = quote("annuity", GM, **terms).distribution.to_dict("records")
    assert (round(found["mean"], 6), round(found["probability_of_ruin"], 6)) == (8.208458, 0.555339)
    percentiles = [round(found[f"percentile_{level}"], 4) for level in (5, 50, 95, "99_5")]
    assert percentiles == [1.9346, 8.9427, 12.6536, 13.5318]


def test_the_annuity_that_a_premium_buys_with_a_cash_refund():
    terms = {"age": 65, "benefit": None, "premium": 138_876.93, "payment_timing": "advance"}
    assert quote("annuity", SPAIN, **terms, refund="cash").prices.benefit.round(2)[0] == 8873.24


def test_artess_formula_6_deducts_another_annuitys_payments():
    left = np.maximum(0, 141_876.15 - 10_152.92 * np.arange(1, 16)).tolist()
    terms = {"age": 65, "benefit": None, "premium": 141_876.15, "payment_timing": "advance"}
    terms |= {
        "death_benefit": 1,
        "death_benefit_profile": "left",
        "basis": {"profiles": {"left": left}},
    }
    assert quote("annuity", SPAIN, **terms).prices.benefit[0] == pytest.approx(9342.37, abs=0.005)


def test_a_continuous_premium():
    terms = {"growth_rate": 0.03, "growth_steps": 0, "premium_growth": 0.03, "premium_frequency": 0}
    terms |= {"age": 40, "benefit": 1, "technical_rate": 0.05, "maturity_benefit": 1.03**20}
    found = quote("endowment", G, **terms, **TERM, **LEVEL, claim_timing="immediate")
    assert found.prices.pure_premium[0] == pytest.approx(0.0415318151, abs=5e-11)


@pytest.mark.parametrize("premium", [2e4, 1e5, 1e9])
def test_a_premium_buys_the_benefit_that_costs_it_with_a_cash_refund_and_fixed_loadings(premium):
    terms = {"age": range(50, 96, 15), "refund": ["none", "cash"], "basis": {"loadings": LOADINGS}}
    found = quote("annuity", **terms, benefit=None, premium=premium).prices
    assert found.gross_premium.to_numpy() == pytest.approx(premium, rel=1e-11)
    assert (found.benefit[1::2].to_numpy() < found.benefit[::2].to_numpy()).all()


def test_a_premium_that_pays_for_its_loadings_but_not_for_its_refund_buys_nothing():
    basis = {"loadings": {"initial_amount": 200.0}}
    with pytest.raises(vitalicia.InputError, match="`premium`: no benefit of this contract costs"):
        quote("annuity", refund="cash", benefit=None, premium=210, basis=basis)


def test_every_product_that_has_a_price_is_among_the_contracts():
    assert {Product[name] for name, _ in ONE_LIFE + OTHERS} == set(Product) - set(ACCOUNTS)


@pytest.mark.parametrize(("product", "terms"), ONE_LIFE + OTHERS)
def test_thieles_terms_add_up_to_the_change_in_reserve(product, terms):
    found = quote(product, basis=BASIS, **terms)
    years, (price,) = found.by_year, found.prices.itertuples()
    moved = years.premiums + years.interest - years.payments + years.mortality_credit
    assert len(years) > 6
    assert moved[:-1].to_numpy() == pytest.approx(np.diff(years.reserve), abs=1e-6)
    assert np.isnan(moved.iloc[-1])
    assert years.reserve[0] == pytest.approx(0, abs=1e-7)
    values = years.value_of_benefits - years.value_of_premiums
    assert values.to_numpy() == pytest.approx(years.reserve, abs=1e-7)
    if terms.get("premium_frequency") != 0:
        assert years.premiums[0] == pytest.approx(price.pure_premium, abs=1e-7)
    if terms.get("premium_type") == "natural":
        assert years.reserve.to_numpy() == pytest.approx(0, abs=1e-7)
    elif "stabilised_after_years" not in terms:  # its prices are those before the freeze
        assert years.value_of_benefits[0] == pytest.approx(price.single_premium, rel=1e-12)


@pytest.mark.parametrize(
    ("product", "terms", "on_death", "to_survivors"),
    [("endowment", TERM | LEVEL, 1e4, 0), ("annuity", {"payment_timing": "advance"}, 0, 1e4)],
)
def test_the_parts_of_a_yearly_premium_are_the_textbooks(product, terms, on_death, to_survivors):
    years = quote(product, "PASEM2010", **terms).by_year
    reserves, years = years.reserve.to_numpy(), years[:-1]
    q = vitalicia.life_table("PASEM2010", "M").death_probability(years.attained_age.to_numpy())
    expected = {
        "payments": to_survivors,
        "interest": 0.02 * (reserves[:-1] + years.premiums - to_survivors),
        "mortality_credit": q * (reserves[1:] - on_death),
        "risk_premium": q * (on_death - reserves[1:]) / 1.02,
        "savings_premium": reserves[1:] / 1.02 - reserves[:-1] + to_survivors,
    }
    for name, amounts in expected.items():
        assert years[name].to_numpy() == pytest.approx(amounts, abs=1e-6), name


def test_a_contract_ends_with_its_maturity_benefit_or_with_the_table():
    assert quote("endowment", **TERM).by_year.reserve[20:].tolist() == pytest.approx([1e4])
    assert quote("term", term_months=66).by_year.reserve[6:].tolist() == [0]
    assert quote("whole_life", "de_moivre:omega=100").by_year.attained_age.iloc[-1] == 99


@pytest.mark.parametrize(("product", "terms"), ONE_LIFE)
def test_the_outcomes_have_the_engines_mean_and_deviation(product, terms):
    found = quote(product, basis=BASIS, **terms)
    assert len(found.distribution) == (2 if "premium_type" in terms else 1)
    benefits = found.prices.single_premium[0]
    if "stabilised_after_years" in terms:
        benefits = found.by_year.value_of_benefits[0]
    for row in found.distribution.itertuples():
        own = found.outcomes[found.outcomes["of"] == row.of]
        expected = benefits if row.of == "benefits" else 0
        assert own.probability.sum() == pytest.approx(1, abs=1e-12)
        assert own.probability @ own.present_value == pytest.approx(expected, abs=1e-7)
        assert row.mean == pytest.approx(expected, abs=1e-7)
        variance = own.probability @ (own.present_value - expected) ** 2
        assert variance**0.5 == pytest.approx(row.standard_deviation, rel=1e-10, abs=1e-7)


def test_the_deviation_of_the_loss_is_that_of_a_run_on_the_tariff():
    policy = frame({"birth_date": "1975-01-01", "benefit": 1e4} | LEVEL)
    valued = vitalicia.value(policy, "2020-01-01", on_table("PASEM2010"), process_risk=True)
    deviation = quote("whole_life", "PASEM2010", **LEVEL).distribution.standard_deviation[1]
    assert deviation == pytest.approx(valued.present_value_deviation[0], rel=1e-12)


def test_ruin_is_a_death_under_term_cover_and_cannot_come_of_a_certain_payment():
    dying = 1 - vitalicia.life_table("PASEM2010", "M").survival(45, 20)
    ruin = quote("term", "PASEM2010", **TERM, **LEVEL).distribution.probability_of_ruin
    assert ruin.tolist() == pytest.approx([dying, dying], rel=1e-12)
    (certain,) = quote("annuity", **TERM, guarantee_years=20).distribution.itertuples()
    assert certain.probability_of_ruin == 0


@pytest.mark.parametrize(("product", "terms"), OTHERS)
def test_only_one_lifes_death_has_a_distribution(product, terms):
    found = quote(product, basis=BASIS, **terms)
    with pytest.raises(vitalicia.InputError, match="two lives, care or covers has none"):
        found.distribution  # noqa: B018


def test_each_cell_of_a_grid_is_priced_as_its_own_policy():
    axes = {
        "age": range(40, 51, 10),
        "product": ["term", "pure_endowment"],
        "technical_rate": [0, 0.03],
    }
    axes |= {"date": ["2020-01-01", "2024-02-29"], "growth_rate": [None, 0.02], "sex": ["M", "F"]}
    found = quote(**axes, **TERM, basis={"loadings": LOADINGS})
    prices = found.prices
    assert len(prices.drop_duplicates(list(axes))) == len(prices) == 64
    for cell in itertools.islice(prices.itertuples(), 0, None, 3):
        policy = {name: getattr(cell, name) for name in (*axes, "birth_date")}
        issued, age = policy.pop("date"), policy.pop("age")
        policy |= dict(issue_date=issued, benefit=1e4, **TERM)
        valued = value_one(issued, {"loadings": LOADINGS}, **policy)
        assert (cell.gross_premium, age) == (
            pytest.approx(valued.gross_premium),
            valued.attained_age,
        )
    shares = prices.gross_premium / prices.gross_premium[0]
    assert prices.share_of_first.tolist() == pytest.approx(shares.tolist())
    at_issue = found.by_year.query("year == 0").value_of_benefits
    assert at_issue.tolist() == pytest.approx(prices.single_premium.tolist())


@pytest.mark.parametrize("covers", [{"cover_disability": 5e3}, {"cover": "accident"}])
def test_covers_cost_what_they_cost_in_a_portfolio(covers):
    basis = {"covers": COVERS}
    valued = value_one(
        basis=basis, product="term", birth_date="1975-01-01", benefit=1e4, **TERM, **covers
    )
    bought = quote(
        "term", basis=basis, benefit=None, premium=valued.gross_premium, **TERM, **covers
    )
    assert bought.prices.benefit[0] == pytest.approx(1e4)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"term_years": range(1, 10**12)}, "999,999,999,999 cells"),
        ({"age": range(101), "term_years": range(1, 51), "benefit": range(1, 21)}, "101,000 cells"),
        ({"rate": 0.02}, "'rate' is not a term of a contract"),
        ({"age": []}, "`age` has no values"),
        ({"age": 40.5}, "`age`: 40.5 is not a whole number"),
        ({"benefit": float("nan")}, "`benefit`: nan is not a number"),
        ({"benefit": None}, "give either `benefit` or `premium`"),
        ({"refund": "cahs"}, "`refund`: "),
        ({"term_years": [5, 3], "guarantee_years": 4}, r"than the term \(with `term_years` 3\)"),
        ({"age": [60, 125]}, r"end of the table \(with `age` 125\)"),
        ({"cover_flood": 1}, r"add \[covers.flood\]"),
        ({"tables": G, "basis": BASIS, "cover_accident": 1}, "needs a table of yearly rates"),
    ],
)
def test_what_cannot_be_quoted_is_refused_with_its_cause(terms, message):
    with pytest.raises(vitalicia.InputError, match=message):
        quote("annuity", **terms)
