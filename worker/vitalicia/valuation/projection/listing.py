"""From a contract's legs to its payments: the dates on which each kind of leg pays."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.schemas.columns import ClaimTiming
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import Contract, Leg, LegsOfProduct
from vitalicia.valuation.contracts.multiples import months_until_change, share_of_fourteen
from vitalicia.valuation.projection.continuous import list_continuous_payments
from vitalicia.valuation.projection.payments import (
    SURVIVES,
    WHOLE_MONTHS,
    Projection,
    add_payments,
    next_payments,
    repeat_payments,
    whole_month_node,
)
from vitalicia.valuation.years import YEARS, whole_periods, whole_years, year_of

_IN_ADVANCE, _IN_ARREARS, _ON_DEATH = range(3)
_IMMEDIATE, _MID_YEAR = ClaimTiming.immediate.value, ClaimTiming.mid_year.value

# What a projection is for. A price has no lapses, and counts the premium due that day.
FOR_PRICING, FOR_RESERVES, AFTER_TODAYS_PREMIUM = range(3)


@inlined
def start_projection(
    projection: Projection, contract: Contract, origin: float, curve_starts: float
) -> None:
    """Set a projection to run from `origin` to the contract's end, ready for `list_payments`."""
    projection.origin, projection.first_year = origin, year_of(origin)
    projection.years = max(0, whole_years(contract.dates[legs.END]) - projection.first_year) + 1
    projection.yearly_steps = contract.takes_yearly_steps
    projection.curve_starts, projection.cut_every = curve_starts, 12
    projection.cut = projection.curve_starts - 12 * year_of(projection.curve_starts)


@compiled
def list_payments(
    projection: Projection, contract: Contract, product: LegsOfProduct, purpose: int
) -> None:
    projection.count = projection.node_count = projection.rows_used = projection.weighings = 0
    projection.on_parts_count, projection.whole_months, projection.purpose = 0, 0, purpose
    for kind in range(legs.KINDS):
        projection.listed[kind] = 0
    projection.node_rows_used = WHOLE_MONTHS * YEARS
    whole_month_node(projection, 0)
    earlier, first, end = product.legs[0], 0, 0  # the last leg to be listed, and its payments
    for place in range(product.count):
        leg = product.legs[place]
        is_past = contract.dates[leg.end] < projection.origin
        if is_past or not contract.sums_given >> leg.sum_place & 1:
            continue
        if first < end and _pay_alike(contract, leg, earlier):
            repeat_payments(projection, contract, leg, first, end)
        else:
            earlier, first = leg, int(projection.count)
            _list_leg(projection, contract, leg)
            end = int(projection.count)


@inlined
def _pay_alike(contract: Contract, one: Leg, other: Leg) -> bool:
    """Whether two legs differ only in their sum, status and kind, as a cover and death do."""
    if one.trigger != other.trigger or one.multiple != other.multiple:
        return False
    dates = contract.dates
    return bool(dates[one.start] == dates[other.start] and dates[one.end] == dates[other.end])


@inlined
def _list_leg(projection: Projection, contract: Contract, leg: Leg) -> None:
    start, end, trigger = contract.dates[leg.start], contract.dates[leg.end], leg.trigger
    origin, year = projection.origin, projection.first_year
    if trigger == legs.ON_ITS_START:
        if start >= origin:
            _list_one(projection, contract, leg, start, False, float(start), 1.0)
    elif end <= origin or end <= start:
        return
    elif trigger >= legs.ON_DEATH:
        _list_claims(projection, contract, leg, max(float(start), origin), end)
    elif trigger == legs.LATER_ANNIVERSARIES:
        if projection.purpose != FOR_PRICING:
            next_payments(projection, 0.0, SURVIVES, 0.0, False)
            add_payments(projection, contract, leg, year + 1, whole_years(end + 11), 0.0, 1.0)
    elif trigger == legs.TODAY_UNTIL_ANNIVERSARY:
        if origin > 12 * year:
            month, share = origin - 12 * year, (min(end, 12 * year + 12) - origin) / 12
            next_payments(projection, month, SURVIVES, month, False)
            add_payments(projection, contract, leg, year, year + 1, month, share)
    else:
        period, in_arrears, is_made_today = 12, False, False
        if trigger == legs.ANNUITY_DATES:
            period, in_arrears = contract.payment_step, contract.in_arrears
            is_made_today = in_arrears
        elif trigger == legs.PREMIUM_DATES:
            period = contract.premium_step
            is_made_today = projection.purpose == AFTER_TODAYS_PREMIUM
        if period:
            # On the day itself, what is in advance is still to come, and what is in arrears is not.
            earliest = math.floor(origin) + 1 if is_made_today else math.ceil(origin)
            _list_instalments(projection, contract, leg, period, in_arrears, earliest)
        else:
            list_continuous_payments(projection, contract, leg, max(float(start), origin), end)


@inlined
def _list_instalments(
    projection: Projection,
    contract: Contract,
    leg: Leg,
    period: int,
    in_arrears: bool,
    earliest: int,
) -> None:
    """List payments by periods from the leg's start. A last, shorter one pays in proportion."""
    start, end = contract.dates[leg.start], contract.dates[leg.end]
    whole_until = start + whole_periods(end - start, period) * period
    # A payment belongs to a month: in advance the first of its period, in arrears the last.
    first = start + (period - 1) * in_arrears
    late = earliest - in_arrears - first
    if late > 0:
        first += whole_periods(late + period - 1, period) * period
    timing = _IN_ARREARS if in_arrears else _IN_ADVANCE
    if first < whole_until:
        _list_regular(projection, contract, leg, first, whole_until, period, timing)
    due = end if in_arrears else whole_until
    if whole_until < end and due >= earliest:
        share = (end - whole_until) / 12
        _list_one(projection, contract, leg, due, in_arrears, float(whole_until), share)


@compiled
def _list_one(
    projection: Projection,
    contract: Contract,
    leg: Leg,
    due: int,
    in_arrears: bool,
    amount_at: float,
    share: float,
) -> None:
    year = whole_years(due - in_arrears)
    month = float(due - 12 * year)
    next_payments(projection, month, SURVIVES, month, in_arrears)
    add_payments(projection, contract, leg, year, year + 1, amount_at - 12 * year, share)


@compiled
def _list_regular(
    projection: Projection,
    contract: Contract,
    leg: Leg,
    first: int,
    end: int,
    period: int,
    timing: int,
) -> None:
    """List payments for the months `first`, `first` + `period`, ... before `end`.

    In a yearly step, neighbours go together while they share years, multiple and curve year.
    """
    first_year, end_year = whole_years(first), whole_years(end)
    first_month, end_month = first - 12 * first_year, end - 12 * end_year
    paid_after = 0.5 if timing == _ON_DEATH else 1.0 if timing == _IN_ARREARS else 0.0
    read_before = period - 1 if timing == _IN_ARREARS else 0
    after_cut = math.floor(projection.cut - paid_after) + 1
    if timing == _IN_ADVANCE:
        after_cut = math.ceil(projection.cut)
    has_fourteen = contract.extra_payment_months != 0 and leg.trigger == legs.ANNUITY_DATES
    month = first_month - whole_periods(first_month, period) * period
    while month < 12:
        until, read, share = month + 1, month - read_before, period / 12
        if has_fourteen:
            share = share_of_fourteen(contract, month + int(paid_after))
        elif projection.yearly_steps and period < 12:
            until = min(12, month + months_until_change(contract, leg.multiple, read))
            for cut in (first_month, end_month, after_cut):
                until = cut if month < cut < until else until
        paid_at = month + paid_after
        if timing == _ON_DEATH:
            payments = next_payments(projection, float(month), month + 1.0, paid_at, True)
            amount_at, share = paid_at, 1.0
        else:
            payments = next_payments(projection, paid_at, SURVIVES, paid_at, timing == _IN_ARREARS)
            amount_at = float(read)
        count = whole_periods(until - month + period - 1, period)
        payments.count, payments.period = count, period
        since, before = first_year + (month < first_month), end_year + (month < end_month)
        add_payments(projection, contract, leg, since, before, amount_at, share)
        month += count * period


@compiled
def _list_claims(
    projection: Projection, contract: Contract, leg: Leg, begins: float, end: int
) -> None:
    """List the claims from `begins` to `end`. A month or year of death is cut to that span."""
    if contract.claim_timing == _IMMEDIATE and leg.trigger == legs.ON_DEATH:
        month = math.ceil(begins)
        if month > begins:
            year = year_of(begins)
            opens, closes = begins - 12 * year, float(month - 12 * year)
            next_payments(projection, opens, closes, (opens + closes) / 2, True)
            add_payments(projection, contract, leg, year, year + 1, closes - 0.5, 1.0)
        if month < end:
            _list_regular(projection, contract, leg, month, end, 1, _ON_DEATH)
        return
    while begins < end:
        year = year_of(begins)
        opens, closes = begins - 12 * year, float(min(12, end - 12 * year))
        end_year = whole_years(end) if closes - opens == 12 else year + 1
        paid_at = (opens + closes) / 2 if contract.claim_timing == _MID_YEAR else closes
        while opens < closes:
            month = int(opens)
            until = min(closes, month + months_until_change(contract, leg.multiple, month))
            next_payments(projection, opens, until, paid_at, True)
            add_payments(projection, contract, leg, year, end_year, month + 0.5, 1.0)
            opens = until
        begins = 12 * (end_year - 1) + closes
