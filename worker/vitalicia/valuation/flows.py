"""A list of payments: when, how much, and on what event."""

from vitalicia.numerics.compiled import Record, inlined, record
from vitalicia.valuation.model import YEARS

# Legs, in the order they are listed. Those before REFUNDS are the benefits.
ANNUITY, CAPITALS, CLAIMS, REFUNDS, PREMIUMS, UPKEEP = range(6)
LEGS = 6
# A month has at most two annuity payments, a refund and a premium. The fifth leaves room for the
# yearly flows and for the months that are cut into pieces.
_ROOM = 5 * 12 * YEARS

FLOWS = record(
    now="f8",
    count="u4",
    first=("u4", LEGS + 1),  # where each leg begins
    time=("f8", _ROOM),
    amount=("f8", _ROOM),
    year=("u1", _ROOM),  # a lapse at this anniversary, or an earlier one, cancels the flow
    # Paid to whoever is alive at `alive_at`; claims and refunds, only if dead by `dead_by`.
    alive_at=("f8", _ROOM),
    dead_by=("f8", _ROOM),
    discount=("f8", _ROOM),
    # The chance that it is paid is own + reverted * (1 - own).
    own=("f8", _ROOM),
    reverted=("f8", _ROOM),
    # Scratch: the benefit by month, against that at the start of the year; and whole ages.
    growth=("f8", 12),
    ages=("u4", _ROOM),
)


@inlined
def add_flow(flows: Record, time: float, amount: float, year: int, alive_at: float) -> None:
    index = flows.count
    flows.time[index], flows.amount[index] = time, amount
    flows.year[index], flows.alive_at[index] = year, alive_at
    flows.count = index + 1


@inlined
def add_at_anniversary(flows: Record, year: int, amount: float) -> None:
    if 12 * year >= flows.now:
        add_flow(flows, 12.0 * year, amount, year, 12.0 * year)
