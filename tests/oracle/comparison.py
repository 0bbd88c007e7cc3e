"""Portfolio rows as plain values, and where two rows of results differ."""

import csv
from datetime import date


def _parsed(column, text):
    if "date" in column:
        return date.fromisoformat(text)
    if column == "policy_id" or text[0].isalpha():
        return text
    return int(text) if column.endswith(("years", "frequency", "steps")) else float(text)


def read_policies(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return [{column: _parsed(column, text) for column, text in row.items() if text} for row in rows]


def differences(policy, expected, found, tolerance):
    """The columns of `expected` that `found` misses; a NaN misses everything."""
    scale = max(policy["benefit"], expected["single_premium"])
    wrong = {}
    for column, figure in expected.items():
        if isinstance(figure, str):
            right = found[column] == figure
        else:
            allowed = tolerance if column == "stabilised_growth" else tolerance * scale
            right = abs(found[column] - figure) <= allowed
        if not right:
            wrong[column] = (figure, found[column])
    return wrong
