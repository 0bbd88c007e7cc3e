"""The official Spanish tables that come with the package."""

from functools import cache
from pathlib import Path

from vitalicia.errors import InputError
from vitalicia.language import N_, Translated, _, suggest
from vitalicia.mortality.table import Table, columns_from_csv

PER2020_BASE_YEAR = 2012
_BASE_YEARS = {"PER2020": PER2020_BASE_YEAR, "PERMF2000C": 2000, "PERMF2000P": 2000}
DESCRIPTIONS = Translated(
    {
        "PER2020_Ind_1er.orden": N_("Survival, individual, first order"),
        "PER2020_Ind_2ndo.orden": N_("Survival, individual, second order"),
        "PER2020_Col_1er.orden": N_("Survival, group, first order"),
        "PER2020_Col_2ndo.orden": N_("Survival, group, second order"),
        "PASEM2020_NoRel_1er.orden": N_("Death, not linked to other products, first order"),
        "PASEM2020_Rel_1er.orden": N_("Death, linked to other products, first order"),
        "PASEM2020_General_2ndo.orden": N_("Death, second order"),
        "PASEM2020_Decesos_1er.orden": N_("Funeral, first order"),
        "PASEM2020_Decesos_2ndo.orden": N_("Funeral, second order"),
        "PASEM2010": N_("Death, superseded by PASEM2020"),
        "PERMF2000C": N_("Survival, tariff of business in force in 2000"),
        "PERMF2000P": N_("Survival, tariff of new business from 2000"),
    }
)

_IN_WHEEL = Path(__file__).parent / "official"
_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "tables"


@cache
def bundled_table(name: str) -> Table:
    if name not in DESCRIPTIONS:
        raise InputError(
            _(
                "no bundled table is called {name!r}; {suggestion}",
                name=name,
                suggestion=suggest(name, DESCRIPTIONS),
            )
        )
    columns = columns_from_csv((_FOLDER / f"{name}.csv").read_text(encoding="utf-8"))
    return Table(name, columns, _BASE_YEARS.get(name.partition("_")[0]))
