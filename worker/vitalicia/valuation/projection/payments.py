"""The payments that a contract has still to make or receive, and the steps they are valued in.

`Payments` are those of one leg at the same months of each policy year, so they are rows by year.
Each is valued on the survival at the two ends of its step. A step is the whole policy year where
survival is linear within it, and otherwise the payment's own month or day.
"""

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import WIDTH, counting, lanes_over, store, where
from vitalicia.numerics.records import Place, Record, Records, array
from vitalicia.valuation.contracts.legs import (
    AT_THE_END_AFTER_DEATH,
    KINDS,
    MOST_PARTS,
    Contract,
    Leg,
)
from vitalicia.valuation.contracts.multiples import multiples, read_multiple
from vitalicia.valuation.years import TWELFTH, YEARS, lanes_start

# Continuous payments take the most: two for each piece of a month, and a table's end has many.
MOST_PAYMENTS = 3000
ROOM = 400 * YEARS + MOST_PAYMENTS * WIDTH + WIDTH
WHOLE_MONTHS = 13
MOST_WEIGHINGS = 5  # technical, accounting at a rate and on a curve, expected, and undiscounted
SURVIVES = -1.0  # in place of the time by which a life must have died


class Payments(Record):
    """One leg's payments at the same months of each policy year, from the projection's first."""

    leg: Place  # among the product's
    counts_as: Place
    status: Place
    sum_place: Place
    is_repeat: bool  # of an earlier leg's, whose rows it shares
    # Its rows are at `row` + year, in the lanes from `first` to `last`.
    row: int
    first: int
    last: int
    # The first payment of each year, and how many follow it, `period` months apart.
    alive_at: float
    dead_by: float
    paid_at: float
    count: int
    period: int
    is_paid_at_the_end: bool  # of cover, whatever the year
    closes_period: bool  # a claim, or in arrears: due on a given day, it belongs to the day before
    # Its probability is a sum of the survivals at two nodes. Each later payment moves `drift`
    # from the opening share to the closing one.
    opening_node: int
    closing_node: int
    opening_share: float
    closing_share: float
    drift: float


class PaymentsOnPart(Record):
    """Some `Payments` on one part of their status, with all that valuing them needs."""

    payments: Place
    counts_as: Place
    part: Place
    level: Place  # that part's, among the contract's `levels`
    is_continued: bool  # by the next, of the same leg and part, so that one sum serves both
    share: float  # of that part in the status
    money: float  # that share of the leg's sum, which weighing sets
    row: int
    first: int
    last: int
    opening_node: int
    closing_node: int


class Node(Record):
    """A time in each policy year at which survival is needed."""

    months: float
    row: int
    first: int
    last: int


class Projection(Record):
    """All the payments of a contract from some time on, and the nodes that they need."""

    count: Place
    on_parts_count: Place
    node_count: Place
    rows_used: int
    node_rows_used: int
    whole_months: int  # a bit for each that is a node
    # Set before listing. The lives are known to be alive at `origin`, and values are taken there.
    origin: float
    first_year: int
    years: int
    yearly_steps: bool
    # A curve's rate may change, and a period of cash flow ends, at this month of the policy year
    # and every `cut_every` after it. No `Payments` reach across such a cut.
    cut: float
    cut_every: int
    curve_starts: float
    listed: Integers = array(KINDS, of=Place)  # how many `Payments` there are of each kind
    values: Floats = array(2, KINDS)  # where present values are added up
    # The interests for which the workspace has weights of this listing.
    weighed_on: Floats = array(MOST_WEIGHINGS)
    weighings: Place
    purpose: int
    # The long arrays go last, so that what every policy touches lies in few pages.
    multiples: Floats = array(ROOM)
    payments: Records[Payments] = array(MOST_PAYMENTS, of=Payments)
    nodes: Records[Node] = array(MOST_PAYMENTS + WHOLE_MONTHS, of=Node)
    on_parts: Records[PaymentsOnPart] = array(MOST_PARTS * MOST_PAYMENTS, of=PaymentsOnPart)


@inlined
def whole_month_node(projection: Projection, month: int) -> int:
    """Make a whole month a node, and return its row, which is 0 for the anniversary."""
    if not projection.whole_months >> month & 1:
        projection.whole_months |= 1 << month
        _add_node(
            projection, float(month), month * YEARS, 0, projection.years + projection.yearly_steps
        )
    return month * YEARS


@compiled
def _node(projection: Projection, months: float, first: int, last: int) -> int:
    if months == int(months):
        return whole_month_node(projection, int(months))
    row = projection.node_rows_used - first
    projection.node_rows_used += lanes_start(last - first + WIDTH - 1)
    _add_node(projection, months, row, first, last)
    return row


@inlined
def _add_node(projection: Projection, months: float, row: int, first: int, last: int) -> None:
    node = projection.nodes[projection.node_count]
    node.months, node.row, node.first, node.last = months, row, first, last
    projection.node_count += 1


@inlined
def next_payments(
    projection: Projection, alive_at: float, dead_by: float, paid_at: float, closes_period: bool
) -> Payments:
    """Begin the next `Payments`, as one a year. They count once `add_payments` is called."""
    payments = projection.payments[projection.count]
    payments.alive_at, payments.dead_by, payments.paid_at = alive_at, dead_by, paid_at
    payments.count, payments.period, payments.closes_period = 1, 12, closes_period
    return payments


@compiled
def add_payments(
    projection: Projection,
    contract: Contract,
    leg: Leg,
    first_year: int,
    end_year: int,
    amount_at: float,
    share: float,
) -> None:
    """Finish the next `Payments`: `share` of the leg's amount at `amount_at`, in these years."""
    since = projection.first_year
    first, last = first_year - since, min(end_year - since, projection.years)
    if first >= last:
        return
    payments, begins = projection.payments[projection.count], lanes_start(first)
    row = projection.rows_used - begins
    payments.is_repeat, payments.is_paid_at_the_end = False, leg.trigger == AT_THE_END_AFTER_DEATH
    payments.row, payments.first, payments.last = row, begins, last
    projection.rows_used = row + lanes_start(last + WIDTH - 1)
    payments.opening_node, payments.closing_node = _place_in_step(projection, payments)
    _give_to_leg(projection, contract, leg)
    reading = read_multiple(contract, leg.multiple, since + begins, amount_at)
    years = counting(begins)
    for at in lanes_over(0, last - begins):
        is_paid = (years >= first) & (years < last)
        paid = where(is_paid, share * multiples(contract, reading, at), 0.0)
        store(projection.multiples, row + begins + at, paid)
        years = years + WIDTH


@compiled
def repeat_payments(
    projection: Projection, contract: Contract, leg: Leg, first: int, end: int
) -> None:
    """Give a leg the same payments as an earlier one has at these places."""
    for place in range(first, end):
        projection.payments[projection.count] = projection.payments[place]
        projection.payments[projection.count].is_repeat = True
        _give_to_leg(projection, contract, leg)


@inlined
def _give_to_leg(projection: Projection, contract: Contract, leg: Leg) -> None:
    """Count the next `Payments` as this leg's, on each part of its status."""
    place, status = projection.count, contract.statuses[leg.status]
    payments = projection.payments[place]
    payments.leg, payments.counts_as, payments.status = leg.place, leg.counts_as, leg.status
    payments.sum_place, projection.count = leg.sum_place, place + 1
    projection.listed[leg.counts_as] += 1
    if place and status.count == 1 and projection.payments[place - 1].leg == leg.place:
        projection.on_parts[projection.on_parts_count - 1].is_continued = True
    for term in range(status.count):
        on_part = projection.on_parts[projection.on_parts_count]
        on_part.payments, on_part.counts_as, on_part.is_continued = place, leg.counts_as, False
        on_part.part, on_part.share = status.parts[term], status.multiples[term]
        on_part.level = status.parts[term] * contract.has_levels
        on_part.row, on_part.first, on_part.last = payments.row, payments.first, payments.last
        on_part.opening_node, on_part.closing_node = payments.opening_node, payments.closing_node
        projection.on_parts_count += 1


@inlined
def _place_in_step(projection: Projection, payments: Payments) -> tuple[int, int]:
    """Set the shares of the two nodes that the payments are valued on, and return their rows."""
    on_death = payments.dead_by != SURVIVES
    if not projection.yearly_steps:
        opening = closing = _node(projection, payments.alive_at, payments.first, payments.last)
        if on_death:
            closing = _node(projection, payments.dead_by, payments.first, payments.last)
        payments.opening_share, payments.closing_share = 1.0, -1.0 if on_death else 0.0
        payments.drift = 0.0
        return opening, closing
    if on_death:
        share = (payments.dead_by - payments.alive_at) * TWELFTH
        payments.opening_share, payments.closing_share, payments.drift = share, -share, 0.0
    else:
        share = payments.alive_at * TWELFTH
        payments.opening_share, payments.closing_share = 1 - share, share
        payments.drift = payments.period * TWELFTH
    return 0, 1  # this anniversary and the next
