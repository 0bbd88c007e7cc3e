"""Loading code early, so that the step that needs it does not wait."""

from datetime import date
from importlib import import_module

import numpy as np

from vitalicia.assumptions import Assumptions, ClassAssumptions
from vitalicia.numerics.exact_sums import exact_total
from vitalicia.runs.totals import ids
from vitalicia.schemas.basis import Basis, Law
from vitalicia.valuation.engine import Valuer


def warm_up() -> None:
    """Load the compiled code before a process forks, so that it happens once."""
    law = Law(law="de_moivre", omega=100)
    valuer = Valuer(Assumptions(Basis(), {"": ClassAssumptions(law, law, law)}), date(2000, 1, 1))
    valuer.load_compiled()
    ids.load_compiled()
    exact_total(np.zeros(1))


def import_last_step() -> None:
    """Import the modules that write the report and the workbook."""
    import_module("vitalicia.runs.steps.aggregate")
    import_module("xlsxwriter")
