"""A basis written out with every table and curve it uses, so that a run stands on its own."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import tomli_w

from vitalicia.assumptions import Assumptions, CareModel, Curve, Incidence, Mortality
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import Basis, Law

# Settings that a contract's premium depends on, besides its class's tariff.
SOLD_ON = ("age_basis", "technical_rate", "loadings")


def snapshot(assumptions: Assumptions) -> dict[str, bytes]:
    """The files of a run's basis folder, by name. It is a basis like any other."""
    files: dict[str, bytes] = {}
    names: dict[Table | Curve | Incidence, str] = {}

    def store(source: Table | Curve | Incidence) -> str:
        if source not in names:
            content, stem = source.to_csv().encode(), re.sub(r"[^\w.-]+", "_", source.name)
            name, copies = f"{stem}.csv", 1
            # Case is ignored, as some file systems do.
            while any(
                n.lower() == name.lower() and (n, c) != (name, content) for n, c in files.items()
            ):
                copies += 1
                name = f"{stem}-{copies}.csv"
            files[name], names[source] = content, name
        return names[source]

    def table(source: Mortality) -> dict[str, Any]:
        if isinstance(source, Law):
            return source.model_dump()
        return {"file": store(source), "base_year": source.base_year}

    def care(model: CareModel | None) -> dict[str, Any] | None:
        if model is None:
            return None
        given = model.incidence
        incidence = store(given) if isinstance(given, Incidence) else list(given)
        return {"incidence": incidence, "mortality_factor": model.mortality_factor}

    keys = assumptions.basis.model_dump()
    accounting, expected = assumptions.accounting_curve, assumptions.best_estimate_curve
    keys["accounting_curve"] = accounting and store(accounting)
    keys["best_estimate"]["curve"] = expected and store(expected)
    keys["classes"] = {
        name: {
            "first_order": table(given.first_order),
            "second_order": table(given.second_order),
            "tariff": table(given.tariff),
            "tariff_male_share": given.tariff_male_share,
            "lapse": list(given.lapse),
            "surrender_share": given.surrender_share,
            "care": care(given.care),
            "tariff_care": care(given.tariff_care),
        }
        for name, given in assumptions.classes.items()
    }
    written = Basis.parse(keys, "the basis").model_dump(exclude_none=True)
    return {"basis.toml": tomli_w.dumps(written).encode(), **files}


def keep_tariff(new: Assumptions, sold_on: Assumptions) -> tuple[Assumptions, list[str]]:
    """The new basis with the earlier one's tariff, and a warning for each setting overruled."""
    kept = {key: getattr(sold_on.basis, key) for key in SOLD_ON}
    overruled = [key for key in SOLD_ON if getattr(new.basis, key) != kept[key]]
    classes = dict(new.classes)
    for name in [name for name in classes if name in sold_on.classes]:
        given, earlier = classes[name], sold_on.classes[name]
        if given.tariff_male_share != earlier.tariff_male_share:
            overruled.append(f"classes.{name}.tariff_male_share")
        if given.tariff is not given.first_order and not same_table(given.tariff, earlier.tariff):
            overruled.append(f"classes.{name}.tariff")
        classes[name] = replace(
            given,
            tariff=earlier.tariff,
            tariff_male_share=earlier.tariff_male_share,
            tariff_care=(earlier.tariff_care or earlier.care) if given.care else None,
        )
    warnings = [
        f"The new basis changes {key}, which contracts keep as sold; --reprice applies it."
        for key in overruled
    ]
    return replace(new, basis=new.basis.model_copy(update=kept), classes=classes), warnings


def same_table(one: Mortality, other: Mortality) -> bool:
    if isinstance(one, Table) and isinstance(other, Table):
        return (one.shape, one.base_year) == (other.shape, other.base_year) and all(
            np.array_equal(values, other.columns[name], equal_nan=True)
            for name, values in one.columns.items()
        )
    return one == other
