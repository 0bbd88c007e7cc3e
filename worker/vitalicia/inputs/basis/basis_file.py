"""A basis file, and the tables and curves that it names."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from vitalicia.assumptions import (
    Assumptions,
    CareModel,
    ClassAssumptions,
    CoverModel,
    Curve,
    Mortality,
)
from vitalicia.errors import InputError
from vitalicia.inputs.basis.curves import is_eiopas_workbook, read_curve, read_eiopa
from vitalicia.inputs.formats.text import read_toml
from vitalicia.inputs.tables.table_files import name_of, read_incidence, read_table
from vitalicia.language import Message, _, joined
from vitalicia.mortality.adjusted import AdjustedTable, adjusted, name_in_words
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.table import Table, columns_from_csv
from vitalicia.schemas.basis import (
    AdjustedCurve,
    Basis,
    BundledTable,
    Care,
    Cover,
    CurveColumn,
    EiopaCurve,
    Law,
    RiskClass,
    TableFile,
)
from vitalicia.schemas.columns import Sex
from vitalicia.storage import Location

Source = TypeVar("Source")
Read = TypeVar("Read")

_WITHOUT_ADJUSTMENT = {"volatility_adjustment": False}


def read_basis(file: Location | None, of_run: bool = False) -> Assumptions:
    """The basis in `file`, or the built-in one. A run's own curves (`of_run`) are fractions."""
    if file is None:
        return resolve_basis({}, Location.of("basis"))
    return resolve_basis(read_toml(file), file, of_run)


def resolve_basis(keys: dict[str, Any], file: Location, of_run: bool = False) -> Assumptions:
    """The basis with these keys, as if they stood in `file`."""
    basis = Basis.parse(keys, file)
    warnings: list[str] = []

    @cache
    def table_file(name: str, base_year: int | None) -> Table:
        if of_run:  # a run wrote it, so unless it has been edited there is nothing to infer
            with suppress(ValueError):
                columns = columns_from_csv(file.beside(name).read().decode())
                return Table(name_of(file.beside(name)), columns, base_year)
        table = read_table(file.beside(name), base_year)
        warnings.extend(table.warnings)
        return table

    def named_table(name: str) -> Table:
        return table_file(name, None) if name.lower().endswith(".csv") else bundled_table(name)

    @cache
    def table(source: str | TableFile | BundledTable | Law) -> Mortality:
        if isinstance(source, TableFile):
            return adjusted(table_file(source.file, source.base_year), source)
        if isinstance(source, BundledTable):
            return adjusted(named_table(source.table), source)
        return named_table(source) if isinstance(source, str) else source

    @cache
    def curve(source: str | CurveColumn | EiopaCurve | AdjustedCurve | None) -> Curve | None:
        if isinstance(source, CurveColumn):
            return read_curve(file.beside(source.file), source.column)
        if isinstance(source, AdjustedCurve):
            own, basic = (
                CurveColumn(file=name, column=source.column) if source.column else name
                for name in (source.file, source.basic)
            )
            return replace(cast(Curve, curve(own)), basic=curve(basic))
        if not isinstance(source, EiopaCurve):
            return None if source is None else read_curve(file.beside(source), None, of_run)
        eiopa = read_eiopa(file.beside(source.file), source.country, source.volatility_adjustment)
        if source.volatility_adjustment and (basis.solvency or basis.scenarios):
            if not is_eiopas_workbook(file.beside(source.file)):
                raise InputError(
                    _(
                        "{file} does not hold the basic curve, which solvency and scenarios need; "
                        'write {{ file = "{file}", basic = "FILE", column = "{country}" }}',
                        file=source.file,
                        country=source.country,
                    )
                )
            return replace(eiopa, basic=curve(source.model_copy(update=_WITHOUT_ADJUSTMENT)))
        return eiopa

    def care(given: Care | None) -> CareModel | None:
        if given is None:
            return None
        if isinstance(given.incidence, str):
            incidence = read_incidence(file.beside(given.incidence))
            warnings.extend(incidence.warnings)
            return CareModel(incidence, given.mortality_factor)
        return CareModel(tuple(given.incidence), given.mortality_factor)

    def read(key: str, reader: Callable[[Source], Read], source: Source) -> Read:
        try:
            return reader(source)
        except InputError as error:
            raise InputError(joined(": ", [str(file), key, Message.of(error)])) from None

    def cover(class_key: str, name: str, given: Cover, own: Cover | None) -> CoverModel:
        """An error names the class only where its own keys may be the cause."""
        key, rates = f"{class_key}.covers.{name}" if own else f"covers.{name}", dict[str, Any]()
        for order in ("first_order", "second_order", "tariff"):
            source = getattr(given, order)
            source = given.first_order if source is None else source
            rates[order] = (
                source if isinstance(source, float) else read(f"{key}.{order}", table, source)
            )
        model = CoverModel(
            **rates, **given.model_dump(include={"ends_policy", "until_age", "risk"})
        )
        read(f"{key}.until_age", _check_cover, model)
        return model

    def risk_class(key: str, given: RiskClass) -> ClassAssumptions:
        settings, share = basis.settings_of(given), given.surrender_share
        first_order = read(f"{key}.first_order", table, given.first_order)
        tariff = first_order if given.tariff is None else read(f"{key}.tariff", table, given.tariff)
        own_curve = settings.best_estimate.curve
        return ClassAssumptions(
            tariff=tariff,
            first_order=first_order,
            second_order=read(f"{key}.second_order", table, given.second_order),
            tariff_male_share=given.tariff_male_share,
            tariff_floor=given.tariff_floor,
            settings=settings,
            best_estimate_curve=read(f"{key}.best_estimate.curve", curve, own_curve),
            lapse=tuple(given.lapse),
            lapse_in_payment=given.lapse_in_payment,
            future_premiums=given.future_premiums,
            surrender_share=(share,) if isinstance(share, float) else tuple(share or ()),
            care=read(f"{key}.care.incidence", care, given.care),
            tariff_care=read(f"{key}.tariff_care.incidence", care, given.tariff_care),
            covers={
                name: cover(key, name, keys, given.covers.get(name))
                for name, keys in basis.covers_of(given).items()
            },
            guaranteed_renewal=given.guaranteed_renewal,
            profit_sharing=given.profit_sharing,
            treaty=given.treaty,
            collective=given.collective,
        )

    # First, or a class that inherits this curve would be blamed for it.
    best_estimate_curve = read("best_estimate.curve", curve, basis.best_estimate.curve)
    classes = basis.all_classes().items()
    return Assumptions(
        basis,
        classes={name: risk_class(f"classes.{name}", given) for name, given in classes},
        accounting_curve=read("accounting_curve", curve, basis.accounting_curve),
        best_estimate_curve=best_estimate_curve,
        risk_margin_curve=read("risk_margin.curve", curve, basis.risk_margin.curve),
        scenario_curves={
            name: own
            for name, given in basis.scenarios.items()
            if (own := read(f"scenarios.{name}.curve", curve, given.curve))
        },
        file_warnings=tuple(dict.fromkeys(warnings)),
    )


def _check_cover(cover: CoverModel) -> None:
    for table in (cover.first_order, cover.second_order, cover.tariff):
        if not isinstance(table, Table):
            continue
        if (until_age := cover.until_age_on(table)) > table.last_age + 1:
            raise InputError(
                _(
                    "{name} stops at age {last_age}, so it is at most {most}",
                    name=name_in_words(table),
                    last_age=table.last_age,
                    most=table.last_age + 1,
                )
            )
        # A cover that goes on after a claim would have no end of claims at a rate of 1.
        years = np.arange(1900, 2101, 50)
        highest = np.max([table.rates(sex, years)[:, :until_age] for sex in Sex], axis=(0, 1))
        highest *= max([1, *table.select]) if isinstance(table, AdjustedTable) else 1
        if not cover.ends_policy and highest.max() >= 1:
            age = int(np.argmax(highest >= 1))
            raise InputError(
                _(
                    "{name} has a rate of 1 at age {age}, so give one of at most {age}",
                    name=name_in_words(table),
                    age=age,
                )
            )
