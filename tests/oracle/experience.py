"""An experience study, one policy and one day at a time."""

import math
from collections import Counter, defaultdict
from datetime import date, timedelta

from oracle.basis import DEFAULT_CLASS
from oracle.clock import add_months, months_between, nearest_month

ORDERS = ("first_order", "second_order")


def cover(policy):
    """The days on which it starts and ends."""

    def months(in_years, in_months, as_date, since):
        if policy.get(in_years) or policy.get(in_months):
            return since + (12 * policy.get(in_years, 0) or policy[in_months])
        return nearest_month(policy["issue_date"], policy[as_date]) if as_date in policy else None

    issue = policy["issue_date"]
    start = months("deferral_years", "deferral_months", "start_date", 0) or 0
    end = months("term_years", "term_months", "end_date", start)
    return add_months(issue, start), date.max if end is None else add_months(issue, end)


def end_of_cover(policy):
    return cover(policy)[1]


def yearly_rate(table, age):
    return 1.0 if age >= table.omega else 1 - float(table.survival(age, age + 1))


def study(policies, basis, first_day, last_day):
    """Sums by (class, grouping, group), and those of the years left out."""
    sums, left_out = defaultdict(Counter), Counter()
    for policy in policies:
        if "sex_2" not in policy:
            _follow(policy, basis, first_day, last_day, sums, left_out)
    return sums, left_out


def _follow(policy, basis, first_day, last_day, sums, left_out):
    issue, end, count = policy["issue_date"], end_of_cover(policy), policy.get("policy_count", 1)
    name = policy.get("risk_class", DEFAULT_CLASS.get(policy["product"], "death"))
    lives = [basis.lives(policy, order)[0] for order in ORDERS]

    def add(day, years=0.0, deaths=0):
        months = months_between(issue, min(day, end - timedelta(1)))
        age = int(lives[0].months_at_issue + months) // 12
        rates = [yearly_rate(life.table, age) for life in lives]
        if max(rates) == 1:
            left_out.update(exposure=count * years, deaths=count * deaths)
            return
        figures = {"exposure": years, "deaths": deaths}
        for order, q in zip(ORDERS, rates, strict=True):
            figures[f"expected_{order}"] = -years * math.log(1 - q) * lives[0].factor
        decade = age // 10 * 10
        groups = {
            "total": "total",
            "sex": policy["sex"],
            "age_band": "0-19" if age < 20 else "90+" if age >= 90 else f"{decade}-{decade + 9}",
            "calendar_year": str(day.year),
            "policy_year": str(int(months) // 12 + 1),
        }
        for grouping, group in groups.items():
            for key, figure in figures.items():
                sums[name, grouping, group][key] += count * figure
                sums[name, grouping, group][f"amount_{key}"] += count * figure * policy["benefit"]

    day, left = max(issue, first_day), policy.get("exit_date", date.max)
    while day <= last_day and day < min(left, end):
        month = int(months_between(issue, day))
        add(day, 1 / 12 / (add_months(issue, month + 1) - add_months(issue, month)).days)
        day += timedelta(1)
    cause = policy["exit_cause"] if first_day <= left <= min(last_day, end) else None
    if cause == "death":
        add(left, deaths=1)
    in_payment = basis.settings(policy).get("lapse_in_payment")
    lapses_end = cover(policy)[0] if policy["product"] == "annuity" and not in_payment else end
    for year in range(1, last_day.year - issue.year + 2):
        opens, closes = add_months(issue, 12 * (year - 1)), add_months(issue, 12 * year)
        lapsed = cause == "lapse" and (opens < left or year == 1) and left <= closes
        if closes >= lapses_end:
            found = {"lapses_not_modelled": lapsed}
        elif opens < first_day or closes > last_day:
            found = {"lapses_in_cut_years": lapsed}
        else:
            found = {"lapses": lapsed, "lapse_exposure": lapsed or left > closes}
        for key in filter(found.get, found):
            sums[name, "policy_year", str(year)][key] += count
