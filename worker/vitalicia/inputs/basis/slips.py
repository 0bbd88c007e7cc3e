"""Keys of a basis that are far outside practice, as a decimal comma or a percentage makes them."""

from collections.abc import Iterator, Sequence

from vitalicia.language import N_, Rank, _, localised, ranked
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.model import Model

# By a key's last name, the least value that is more likely a percentage than what was meant.
_PERCENTAGE_FROM = {
    "administration": 0.05,  # of the benefit, each year
    "investment_expense": 0.03,
    "claims": 0.25,
    "claims_expense": 0.25,
    "technical_rate": 0.15,
    "accounting_rate_cap": 0.15,
    "rate": 0.15,
    "inflation": 0.15,
    "rate_shift": 0.1,
    "margin": 0.1,
    "volatility": 0.1,
    "cost_of_capital": 0.15,
    "default_probability": 0.1,
    "first_order": 0.1,  # a cover's one yearly rate, as are the next two
    "second_order": 0.1,
    "tariff": 0.1,
    "factor": 20,  # multiples, where 100% is 1
    "M": 20,
    "F": 20,
    "select": 20,
    "mortality": 20,
    "disability": 20,
}
_IN_SCENARIOS_FROM = {"lapse": 20, "expense": 20}
_LAPSES_FROM = 0.5  # in every year

_PERCENTAGE = N_(
    "The basis's {key} is {value:g}, which means {value:,.0%} and is far outside practice. If "
    "{value:g}% was meant, write {meant}."
)
_COMMA = N_(
    "The basis's {key} is {given}, which means {shares} in turn, the last for every later year. "
    "A comma parts the numbers of a list: if it was a decimal comma, write {meant}."
)


def slip_warnings(basis: Basis) -> list[str]:
    """A warning for each key that was written and is probably not what was meant."""
    return [ranked(Rank.serious, text) for pair in _keys(basis, ()) for text in _slips(*pair)]


def _keys(
    given: object, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Sequence[float]]]:
    """Each written key that holds a number or a list of them."""
    if isinstance(given, Model):
        given = given.model_dump(exclude_unset=True)
    if isinstance(given, dict):
        for name, value in given.items():
            yield from _keys(value, (*path, name))
    elif isinstance(given, float | list | tuple) and path[0] != "profiles":
        yield path, [given] if isinstance(given, float) else given


def _slips(path: tuple[str, ...], values: Sequence[float]) -> Iterator[str]:
    key, name = ".".join(path), path[-1]
    limits = _PERCENTAGE_FROM | (_IN_SCENARIOS_FROM if path[0] == "scenarios" else {})
    if name in limits:
        if (value := max(values, key=abs, default=0)) and abs(value) >= limits[name]:
            yield _percentage(key, value)
    elif name == "lapse" and _has_decimal_commas(values):
        meant = [f"0.{digit:g}" for digit in values[1::2]]
        yield _(
            _COMMA,
            key=key,
            given=_as_toml([f"{value:g}" for value in values]),
            shares=", ".join(localised(value, ".0%") for value in values),
            meant=_as_toml(meant),
        )
    elif name == "lapse" and values and min(values) >= _LAPSES_FROM:
        yield _percentage(key, values[-1])


def _has_decimal_commas(values: Sequence[float]) -> bool:
    """Whether the list may be of 0,0 and 0,1, which TOML takes for two valid shares each."""
    is_pairs = len(values) % 2 == 0 and not any(values[::2]) and set(values[1::2]) <= {0, 1}
    return is_pairs and any(values)


def _percentage(key: str, value: float) -> str:
    return _(_PERCENTAGE, key=key, value=value, meant=format(value / 100, ".10g"))


def _as_toml(numbers: list[str]) -> str:
    return f"[{', '.join(numbers)}]"
