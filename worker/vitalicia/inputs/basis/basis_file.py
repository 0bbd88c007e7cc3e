"""A basis file, and the tables and curves that it names."""

from functools import cache
from typing import Any

from vitalicia.assumptions import Assumptions, CareModel, ClassAssumptions, Curve, Mortality
from vitalicia.errors import InputError
from vitalicia.inputs.basis.curves import read_curve, read_eiopa
from vitalicia.inputs.formats.text import read_toml
from vitalicia.inputs.tables.table_files import read_incidence, read_table
from vitalicia.mortality.bundled import bundled_table
from vitalicia.schemas.basis import Basis, Care, EiopaCurve, Law, RiskClass, TableFile
from vitalicia.storage import Location


def read_basis(file: Location | None) -> Assumptions:
    """Without a file, the built-in classes alone."""
    if file is None:
        return resolve_basis({}, Location.of("basis"))
    return resolve_basis(read_toml(file), file)


def resolve_basis(keys: dict[str, Any], file: Location) -> Assumptions:
    """The basis with these keys, as if they stood in `file`."""
    basis = Basis.parse(keys, file)

    @cache
    def table(source: str | TableFile | Law) -> Mortality:
        if isinstance(source, TableFile):
            return read_table(file.beside(source.file), source.base_year)
        if isinstance(source, str) and source.lower().endswith(".csv"):
            return table(TableFile(file=source))
        return bundled_table(source) if isinstance(source, str) else source

    @cache
    def curve(source: str | EiopaCurve | None) -> Curve | None:
        if isinstance(source, EiopaCurve):
            workbook = file.beside(source.file)
            return read_eiopa(workbook, source.country, source.volatility_adjustment)
        return None if source is None else read_curve(file.beside(source))

    def care(given: Care | None) -> CareModel | None:
        if given is None:
            return None
        if isinstance(given.incidence, str):
            return CareModel(read_incidence(file.beside(given.incidence)), given.mortality_factor)
        return CareModel(tuple(given.incidence), given.mortality_factor)

    def risk_class(name: str, given: RiskClass) -> ClassAssumptions:
        try:
            return ClassAssumptions(
                tariff=table(given.first_order if given.tariff is None else given.tariff),
                first_order=table(given.first_order),
                second_order=table(given.second_order),
                tariff_male_share=given.tariff_male_share,
                lapse=tuple(given.lapse),
                surrender_share=given.surrender_share,
                care=care(given.care),
                tariff_care=care(given.tariff_care),
            )
        except InputError as error:
            raise InputError(f"{file}: classes.{name}: {error}") from None

    classes = {name: risk_class(name, given) for name, given in basis.all_classes().items()}
    return Assumptions(
        basis, classes, curve(basis.accounting_curve), curve(basis.best_estimate.curve)
    )
