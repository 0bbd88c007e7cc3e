"""What the kernel says of each policy."""

from enum import IntEnum

from vitalicia.numerics.compiled import record
from vitalicia.schemas.columns import DEVIATION, PREMIUMS, RESERVES, SHOCKS

WITHOUT_LAPSES = "best_estimate_without_lapses"
AMOUNTS = (*PREMIUMS, *RESERVES, *SHOCKS)
_OTHERS = (
    "stabilised_growth",
    DEVIATION,
    WITHOUT_LAPSES,
    "attained_age",
    "status",
    "pays_premiums",
)
# All are floats, so that a policy's outcome can be copied into the columns as a plain row.
OUTCOME_NAMES = (*AMOUNTS, *_OTHERS, "fault")
OUTCOME = record(**dict.fromkeys(OUTCOME_NAMES, "f8"))


class Fault(IntEnum):
    none = 0
    too_young = 1
    second_too_young = 2
    too_old = 3
    second_too_old = 4
    no_premium = 5
    no_stabilised_growth = 6
    too_large = 7


_TOO_YOUNG = "the life is younger at issue than the table's first age"
_TOO_OLD = "the life is older than the end of the table"
CAUSES = {
    Fault.too_young: ("birth_date", _TOO_YOUNG),
    Fault.second_too_young: ("birth_date_2", _TOO_YOUNG),
    Fault.too_old: ("birth_date", _TOO_OLD),
    Fault.second_too_old: ("birth_date_2", _TOO_OLD),
    Fault.no_premium: ("refund", "no premium exists: refunds and loadings take all of it"),
    Fault.no_stabilised_growth: ("stabilised_after_years", "no growth keeps the reserve unchanged"),
    Fault.too_large: ("benefit", "its values are too large to be held to the cent"),
}
