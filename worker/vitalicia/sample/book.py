"""An invented portfolio that looks like a Spanish insurer's, with its basis."""

from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from vitalicia.arrays import Integers, coded, from_numpy
from vitalicia.assumptions import Curve
from vitalicia.schemas.columns import Product
from vitalicia.storage import Location

BASIS, CURVE = "basis.toml", "curve.csv"
_ROW_GROUP = 250_000
_SHARES = {
    Product.annuity: 0.28,
    Product.term: 0.27,
    Product.funeral: 0.22,
    Product.endowment: 0.10,
    Product.pure_endowment: 0.07,
    Product.whole_life: 0.06,
}
_PROVINCES = ("Madrid", "Barcelona", "Valencia", "Sevilla", "Bizkaia", "A Coruña", "Zaragoza")


def portfolio_name(as_csv: bool) -> str:
    return "portfolio.csv" if as_csv else "portfolio.parquet"


def write_sample(
    folder: Location, policies: int, valuation_date: date, seed: int = 1, as_csv: bool = False
) -> tuple[Location, Location]:
    """Return the portfolio and the basis. Memory does not grow with `policies`."""
    random, portfolio = np.random.default_rng(seed), folder / portfolio_name(as_csv)
    batches = (
        _batch(random, first, min(_ROW_GROUP, policies - first), valuation_date)
        for first in range(0, policies, _ROW_GROUP)
    )
    opening, writer_type = next(batches), pyarrow.csv.CSVWriter if as_csv else pq.ParquetWriter
    with portfolio.writing() as file, writer_type(file, opening.schema) as writer:
        writer.write_table(opening)
        for batch in batches:
            writer.write_table(batch)
    years = np.arange(1.0, 61)
    spot_rates = np.round(0.031 - 0.009 * np.exp(-years / 12), 5)
    (folder / CURVE).write(Curve(CURVE, years, spot_rates).to_csv())
    (folder / BASIS).write(Path(__file__).with_name("sample_basis.toml").read_bytes())
    return portfolio, folder / BASIS


def _batch(random: np.random.Generator, first: int, size: int, today: date) -> pa.Table:
    def share(fraction: float) -> np.ndarray:
        return random.random(size) < fraction

    def text(codes: Integers, *names: str) -> pa.Array:
        return coded(codes.astype(np.int8), names).dictionary_decode()

    def day(days: np.ndarray, valid: np.ndarray | None = None) -> pa.Array:
        return from_numpy(days.astype(np.int32), valid, pa.date32())

    product = random.choice(np.array(list(_SHARES)), size, p=list(_SHARES.values()))
    annuity, funeral = product == Product.annuity, product == Product.funeral
    pure, risk = product == Product.pure_endowment, product == Product.term
    days_in_force = (random.beta(1.1, 2, size) * 22 * 365).astype(np.int64)
    years_in_force = days_in_force // 365
    issued = np.datetime64(today).astype(np.int64) - days_in_force
    age = np.where(
        annuity, random.triangular(42, 65, 76, size), random.triangular(20, 40, 62, size)
    )
    born = issued - age * 365.25
    deferral = np.where(annuity, np.maximum(0, 65 - np.round(age)), 0).astype(np.int32)
    single = (annuity & ((deferral == 0) | share(0.3))) | (pure & share(0.6))
    natural = (risk & share(0.55)) | (funeral & share(0.3))
    sex, couple = random.integers(0, 2, size), annuity & share(0.2)
    refunds = ((annuity & ~couple & (deferral > 0)) | pure) & share(0.4)
    typical = np.select([annuity, funeral, risk], [7_000, 4_200, 80_000], 35_000)
    spread = np.where(funeral, 0.15, 0.6)
    # Older contracts guarantee more interest.
    rate = np.clip(0.004 + 0.0012 * years_in_force + random.normal(0, 0.003, size), 0, 0.04)
    legacy = (risk | (product == Product.whole_life)) & (years_in_force >= 6) & ~natural
    group, unisex = annuity & share(0.3), annuity & (years_in_force < 13)
    numbers = pc.cast(from_numpy(np.arange(first + 1, first + size + 1)), pa.string())
    columns = {
        "policy_id": pc.utf8_lpad(numbers, 8, "0"),
        "product": text(product, *Product.labels()),
        "sex": text(sex, "M", "F"),
        "birth_date": day(born),
        "issue_date": day(issued),
        "benefit": from_numpy(np.round(typical * random.lognormal(0, spread), -1)),
        "premium_type": text(np.select([single, natural], [0, 1], 2), "single", "natural", "level"),
        "technical_rate": from_numpy(np.round(rate * 2000) / 2000),
        "deferral_years": from_numpy(deferral),
        "term_years": from_numpy(
            years_in_force + random.integers(1, 16, size),
            risk | pure | (product == Product.endowment),
        ),
        "premium_frequency": from_numpy(random.choice([1, 1, 4, 12], size), ~single),
        "payment_frequency": from_numpy(np.full(size, 12), annuity),
        "growth_rate": from_numpy(random.choice([0, 0, 0.015, 0.02], size), annuity | funeral),
        "refund": text(refunds.astype(int) - 1, "premiums"),
        "guarantee_years": from_numpy(random.choice([5, 10], size), annuity & share(0.1)),
        "sex_2": text(np.where(couple, 1 - sex, -1), "M", "F"),
        "birth_date_2": day(born + random.normal(0, 3 * 365, size), couple),
        "reversion": from_numpy(random.choice([0.5, 0.6, 1], size), couple),
        "mortality_factor": from_numpy(random.choice([1.25, 1.5, 2], size), risk & share(0.05)),
        "risk_class": text(
            np.select([legacy, group, unisex], [0, 1, 2], -1), "legacy", "survival_group", "unisex"
        ),
        "province": text(random.integers(0, len(_PROVINCES), size), *_PROVINCES),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))
