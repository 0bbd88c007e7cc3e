"""Writes an invented portfolio, with the basis on which it was priced."""

import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from vitalicia.arrays import from_numpy
from vitalicia.assumptions import Curve
from vitalicia.inputs.basis.basis_file import resolve_basis
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.quotes import tariff_valuer
from vitalicia.sample.lines import draw_policies
from vitalicia.storage import Location
from vitalicia.valuation.engine import Valuer

BASIS, CURVE = "basis.toml", "curve.csv"
_BASIS_FILE = Path(__file__).with_name("sample_basis.toml")
_ROW_GROUP = 125_000


def portfolio_name(as_csv: bool) -> str:
    return "portfolio.csv" if as_csv else "portfolio.parquet"


def write_sample(
    folder: Location, policies: int, valuation_date: date, seed: int = 1, as_csv: bool = False
) -> tuple[Location, Location]:
    """Return the portfolio and the basis. Memory does not grow with `policies`."""
    random, portfolio = np.random.default_rng(seed), folder / portfolio_name(as_csv)
    valuer = _pricer(valuation_date)
    batches = (
        _priced(
            draw_policies(random, first, min(_ROW_GROUP, policies - first), valuation_date), valuer
        )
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
    (folder / BASIS).write(_BASIS_FILE.read_bytes())
    return portfolio, folder / BASIS


def _pricer(valuation_date: date) -> Valuer:
    keys = tomllib.loads(_BASIS_FILE.read_text(encoding="utf-8"))
    del keys["best_estimate"]["curve"], keys["accounting_curve"]
    assumptions = resolve_basis(keys, Location.of(BASIS))
    return tariff_valuer(assumptions.basis, assumptions.classes, valuation_date)


def _priced(policies: pa.Table, valuer: Valuer) -> pa.Table:
    """Each policy pays its tariff's premium, rounded up to the cent; an account has its own."""
    valued = valuer.value(decode_own(policies))
    premiums = np.ceil(np.round(100 * valued["contract_premium"], 3)) / 100
    place = policies.column_names.index("premium")
    return policies.set_column(place, "premium", from_numpy(premiums, premiums > 0))
