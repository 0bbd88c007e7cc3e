"""A basis written out with every table and curve it uses, so that a run stands on its own."""

import re
from typing import Any

import tomli_w

from vitalicia.assumptions import (
    Assumptions,
    CareModel,
    ClassAssumptions,
    CoverModel,
    Curve,
    Incidence,
    Mortality,
)
from vitalicia.inputs.basis.curves import curve_to_csv
from vitalicia.language import _
from vitalicia.mortality.adjusted import AdjustedTable
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import Basis, ClassSettings, Law


def snapshot(assumptions: Assumptions) -> dict[str, bytes]:
    """The files of a run's basis folder, by name. It is a basis like any other."""
    files = _Files()
    keys = assumptions.basis.model_dump()
    keys["accounting_curve"] = files.curve(assumptions.accounting_curve)
    keys["best_estimate"]["curve"] = files.curve(assumptions.best_estimate_curve)
    keys["risk_margin"]["curve"] = files.curve(assumptions.risk_margin_curve)
    for name, curve in assumptions.scenario_curves.items():
        keys["scenarios"][name]["curve"] = files.curve(curve)
    # Each class spells out all the keys of its covers, so any one's will do for the basis's own.
    for name, cover in next(iter(assumptions.classes.values())).covers.items():
        keys["covers"][name] = files.cover(cover) | {"until_age": None}
    general = {key: keys[key] for key in ClassSettings.model_fields}
    keys["classes"] = {
        name: _class_keys(given, general, files) for name, given in assumptions.classes.items()
    }
    written = Basis.parse(keys, _("the basis")).model_dump(exclude_none=True, exclude_unset=True)
    return {"basis.toml": tomli_w.dumps(written).encode(), **files.contents}


class _Files:
    """Tables and curves as files, each once, and the keys that name them."""

    def __init__(self) -> None:
        self.contents: dict[str, bytes] = {}
        self._names: dict[Table | Curve | Incidence, str] = {}

    def table(self, source: Mortality) -> dict[str, Any]:
        if isinstance(source, Law):
            return source.model_dump()
        if isinstance(source, AdjustedTable):
            return self.table(source.original) | source.adjustment.model_dump()
        return {"file": self._store(source), "base_year": source.base_year}

    def curve(self, curve: Curve | None) -> str | dict[str, str] | None:
        if curve and curve.basic:
            return {"file": self._store(curve), "basic": self._store(curve.basic)}
        return self._store(curve) if curve else None

    def cover(self, cover: CoverModel) -> dict[str, Any]:
        return {
            key: self.table(value) if isinstance(value, Table) else value
            for key, value in vars(cover).items()
        }

    def care(self, model: CareModel | None) -> dict[str, Any] | None:
        if model is None:
            return None
        given = model.incidence
        incidence = self._store(given) if isinstance(given, Incidence) else list(given)
        return {"incidence": incidence, "mortality_factor": model.mortality_factor}

    def _store(self, source: Table | Curve | Incidence) -> str:
        if source not in self._names:
            text = curve_to_csv(source) if isinstance(source, Curve) else source.to_csv()
            content, stem = text.encode(), re.sub(r"[^\w.-]+", "_", source.name)
            name, copies = f"{stem}.csv", 1
            # Case is ignored, as some file systems do.
            while any(
                taken.lower() == name.lower() and (taken, held) != (name, content)
                for taken, held in self.contents.items()
            ):
                copies += 1
                name = f"{stem}-{copies}.csv"
            self.contents[name], self._names[source] = content, name
        return self._names[source]


def _class_keys(given: ClassAssumptions, general: dict[str, Any], files: _Files) -> dict[str, Any]:
    settings, shares = given.settings.model_dump(), list(given.surrender_share)
    settings["best_estimate"]["curve"] = files.curve(given.best_estimate_curve)
    return {
        "first_order": files.table(given.first_order),
        "second_order": files.table(given.second_order),
        "tariff": files.table(given.tariff),
        "tariff_male_share": given.tariff_male_share,
        "tariff_floor": given.tariff_floor,
        "lapse": list(given.lapse),
        "lapse_in_payment": given.lapse_in_payment,
        "future_premiums": given.future_premiums,
        "surrender_share": shares[0] if len(shares) == 1 else shares or None,
        "care": files.care(given.care),
        "tariff_care": files.care(given.tariff_care),
        "covers": {name: files.cover(cover) for name, cover in given.covers.items()},
        "guaranteed_renewal": given.guaranteed_renewal,
        "profit_sharing": given.profit_sharing and given.profit_sharing.model_dump(),
        "treaty": given.treaty,
        "collective": given.collective,
        **_differing(general, settings),
    }


def _differing(general: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """The keys of a class whose values differ from those of the whole basis."""
    return {
        key: _differing(general[key], value) if key in ("loadings", "best_estimate") else value
        for key, value in own.items()
        if value != general[key]
    }
