"""Seeded dates of valuation, issue and birth that crowd on the boundaries."""

from datetime import date, timedelta

from oracle.clock import add_months, nearest_month
from oracle.random_tables import sometimes

DAYS = ("2025-12-31", "2024-02-29", "2025-02-28", "2026-01-01", "2025-06-30", "2023-03-15")
DATE_COLUMNS = {"deferral": "start_date", "term": "end_date", "premium": "premium_end_date"}


def valuation_date(random):
    return date.fromisoformat(random.choice(DAYS))


def _before(random, day, months):
    """So many months earlier: to the day, a day either side, at a month's end, or anywhere."""
    then = add_months(day, -months)
    month_end = add_months(then.replace(day=1), 1) - timedelta(1)
    near = [then + timedelta(days) for days in (-1, 1, -15, -random.randint(2, 30))]
    if random.random() < 0.04:
        return date(then.year // 4 * 4 if then.year > 1903 else 1904, 2, 29)
    return random.choice([then, then, then, then, month_end, *near])


def issue_date(random, row, day):
    """Often such that the contract turns on the valuation date."""
    start = row.get("deferral_months", 0)
    end = start + row.get("term_months", 360)
    turns = [0, start, end, start + 12 * row.get("guarantee_years", 0)]
    turns += [row.get("premium_months", end), 12 * row.get("stabilised_after_years", 1)]
    turn = random.choice(turns) + random.choice([0, 0, 0, -1, 1, -random.randint(2, 11)])
    anniversary = random.randrange(0, end, 12)
    months = random.choice([turn, turn, anniversary, random.randrange(end), random.randrange(end)])
    return _before(random, day, min(months, 720))


def birth(random, issue, day, ages, suffix=""):
    """The columns that give a life's age, often the youngest or oldest of `ages`."""
    youngest, oldest = ages[0], max(ages[0], ages[-1] - (day.year - issue.year))
    anywhere = random.choices(range(youngest, oldest + 1), k=8)
    age = max(0, random.choice([youngest, oldest, oldest - 1, oldest - 3, *anywhere]))
    if random.random() < 0.15:
        return {f"issue_age{suffix}": age}
    months = 12 * age + random.choice([0, 5, 6, random.randint(0, 11)])
    born = {f"birth_date{suffix}": min(issue, _before(random, issue, months))}
    return born | sometimes(random, 0.03, **{f"issue_age{suffix}": age + 7})


def _date_for(random, issue, month):
    """A day that counts as this policy month, often the first or last to do so."""
    days = [add_months(issue, month) + timedelta(shift) for shift in range(-16, 17)]
    days = [day for day in days if day >= issue and nearest_month(issue, day) == month]
    exact = add_months(issue, month)
    return random.choice([exact, max(issue, exact - timedelta(1)), days[0], days[-1]])


def restate_terms(random, row):
    """The same policy, each term in years, months or as a date, and now and then in two ways."""
    row, start = dict(row), row.get("deferral_months", 0)
    for name, date_column in DATE_COLUMNS.items():
        if (months := row.get(f"{name}_months")) is None:
            continue
        ends = months + (start if name == "term" else 0)
        form = random.choice(["years", "years", "months", "date"])
        if form == "date":
            del row[f"{name}_months"]
            row[date_column] = _date_for(random, row["issue_date"], ends)
            continue
        if form == "years" and months % 12 == 0:
            row[f"{name}_years"] = row.pop(f"{name}_months") // 12
        row |= sometimes(random, 0.05, **{date_column: add_months(row["issue_date"], ends + 5)})
    if not row.keys() & {"term_years", "term_months", "end_date"}:
        row |= sometimes(random, 0.1, end_date=date(9999, 12, 31))
    if row["product"] == "whole_life":
        row |= sometimes(random, 0.1, end_date=add_months(row["issue_date"], start + 120))
    return row
