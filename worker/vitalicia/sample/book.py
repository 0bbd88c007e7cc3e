"""Writes an invented portfolio and its basis, without replacing any file of the user's."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from vitalicia.arrays import from_numpy
from vitalicia.assumptions import Curve
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.language import _, current_language
from vitalicia.quotes.tariffs import tariff_valuer
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.sample.lines import draw_policies
from vitalicia.storage import Location
from vitalicia.valuation.engine import Valuer

BASIS, CURVE, DISABILITY = "basis.toml", "curve.csv", "invented_disability.csv"
BASIS_FILES = (BASIS, CURVE, DISABILITY)
_ROW_GROUP = 125_000
RECORD = ".sample.json"  # each file's SHA-256 as it was written
# Version 1.0 kept no record. These are its basis and its curve.
_UNRECORDED = {
    "25c1e225e6dc7b5b4fc95f096015f6221c0da72d65a2dba968f1ca7846bf3b86",
    "4b69abfbaf32f34aa2a6b157d8b63f8e4c7306eca762f7daf0275cbc2f7d338d",
}


def portfolio_name(as_csv: bool) -> str:
    return "portfolio.csv" if as_csv else "portfolio.parquet"


def write_sample(
    folder: Location, policies: int, valuation_date: date, seed: int = 1, as_csv: bool = False
) -> tuple[Location, Location]:
    """Write a sample, in batches, and return the places of its portfolio and its basis."""
    random, portfolio = np.random.default_rng(seed), folder / portfolio_name(as_csv)
    years = np.arange(1.0, 61)
    spot_rates = np.round(0.031 - 0.009 * np.exp(-years / 12), 5)
    (folder / CURVE).write(Curve(CURVE, years, spot_rates).to_csv())
    (folder / DISABILITY).write(_invented_disability())
    commented = Path(__file__).with_name(f"sample_basis.{current_language()}.toml")
    (folder / BASIS).write(commented.read_bytes())
    assumptions = read_basis(folder / BASIS)
    valuer = tariff_valuer(assumptions.basis, assumptions.classes, valuation_date)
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
    return portfolio, folder / BASIS


def _invented_disability() -> str:
    """Yearly rates of permanent disability that only look plausible: they double in 8 years."""
    rates = {age: 0.5 * 2 ** ((age - 40) / 8) for age in range(18, 67)}
    lines = (f"{age},{rate:.4f},{0.8 * rate:.4f}\n" for age, rate in rates.items())
    return "age,q_male_per_mille,q_female_per_mille\n" + "".join(lines)


def _priced(policies: pa.Table, valuer: Valuer) -> pa.Table:
    """The policies with their tariff's premium, rounded up to the cent. Accounts keep theirs."""
    valued = valuer.value(decode_own(policies))
    premiums = np.ceil(np.round(100 * valued["contract_premium"], 3)) / 100
    place = policies.column_names.index("premium")
    return policies.set_column(place, "premium", from_numpy(premiums, premiums > 0))


@contextmanager
def sample_files(folder: Location, names: Sequence[str]) -> Iterator[None]:
    """A block that writes a sample's files. It refuses to replace one that is the user's."""
    written = _read_record(folder)
    for file in (folder / name for name in names):
        if file.exists() and not _is_ours(file, written):
            raise InputError(
                _(
                    "{file} is not as a sample left it; move it, or choose another folder with "
                    "{--out}",
                    file=file,
                )
            )
    try:
        yield
    finally:
        if digests := {n: fingerprint(folder / n).sha256 for n in names if (folder / n).exists()}:
            (folder / RECORD).write(json.dumps(written | digests, indent=2))


def _read_record(folder: Location) -> dict[str, str]:
    with suppress(InputError, ValueError, TypeError):
        return dict(json.loads((folder / RECORD).read()))
    return {}


def _is_ours(file: Location, written: dict[str, str]) -> bool:
    if file.is_folder() or file.is_link():
        return False
    if file.name in written:
        return fingerprint(file).sha256 == written[file.name]
    return fingerprint(file).sha256 in _UNRECORDED or _begins_as_a_sample(file)


def _begins_as_a_sample(portfolio: Location) -> bool:
    with portfolio.open() as file, suppress(pa.ArrowInvalid, StopIteration):
        if portfolio.name.endswith(".csv"):
            return b'"risk_class","province"\n"00000001",' in file.read(1000)
        first = next(pq.ParquetFile(file).iter_batches(1)).to_pylist()[0]
        return bool(first.get("policy_id") == "00000001" and list(first)[-1] == "province")
    return False
