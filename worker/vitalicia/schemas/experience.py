"""experience.json: actual deaths and lapses over a period, against the basis."""

from datetime import date
from typing import Literal, get_args

from pydantic import Field

from vitalicia.schemas.manifest import Fingerprint
from vitalicia.schemas.model import Model
from vitalicia.schemas.summary import RejectReason, RepeatedIds

Cover = Literal["death", "survival"]
COVERS: tuple[Cover, ...] = get_args(Cover)
Grouping = Literal["risk_class", "sex", "age_band", "calendar_year", "policy_year"]


class Estimate(Model):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float


class DeathsCompared(Model):
    """Actual against expected deaths. A ratio is null where no deaths were expected."""

    exposure: float = Field(description="Central, in years of twelve policy months.")
    deaths: float
    expected_first_order: float
    expected_second_order: float
    ratio_first_order: Estimate | None
    ratio_second_order: Estimate | None


class ExperienceTotals(DeathsCompared):
    by_amounts: DeathsCompared = Field(description="Each policy weighted by its benefit.")


class LapseRate(Model):
    """The lapse rate of the period's whole policy years that the valuation lets end in a lapse."""

    lapses: float
    exposure: float = Field(description="Those lapses, and the policies that stayed past the year.")
    rate: Estimate | None
    lapses_in_cut_years: float = Field(
        default=0.0, description="In no rate: their policy year is not wholly within the period."
    )
    lapses_not_modelled: float = Field(
        default=0.0,
        description="In no rate: the valuation allows no lapse at the close of their policy year.",
    )


class ExperienceGroup(ExperienceTotals):
    name: str
    lapse: LapseRate | None = Field(description="Null by age band and by calendar year.")


class Verdict(Model):
    is_safe: bool
    is_significant: bool = Field(description="Whether the ratio's interval leaves out 1.")


class SafeSide(Model):
    """Whether the first-order table is prudent for one kind of cover in a class."""

    cover: Cover
    totals: ExperienceTotals
    by_counts: Verdict | None
    by_amounts: Verdict | None


class SuggestedFactor(Model):
    sex: Literal["M", "F", "both"]
    current: float
    fitted: Estimate = Field(description="The factor on q at which expected deaths are the actual.")


class SuggestedLapse(Model):
    anniversary: int
    current: float
    fitted: Estimate | None = Field(description="Null without exposure: the line keeps `current`.")


class Suggestion(Model):
    """Lines for the basis file. One is null where the class or its experience allows none."""

    heading: str
    factor_line: str | None
    factor_line_by_sex: str | None
    lapse_line: str | None
    factors: list[SuggestedFactor]
    lapses: list[SuggestedLapse] = Field(description="The last pools all the later years.")

    def to_toml(self) -> str:
        """The suggested lines under their heading; empty if there are none."""
        lines = list(filter(None, (self.factor_line, self.lapse_line)))
        return "\n".join([self.heading, *lines]) if lines else ""


class ClassExperience(Model):
    name: str
    first_order: str
    second_order: str
    totals: ExperienceTotals
    by: dict[Grouping, list[ExperienceGroup]]
    safe_side: list[SafeSide]
    suggestion: Suggestion


class CertainDeath(Model):
    """What is left out for lying in years of age with a q of 1, on either table."""

    exposure: float
    deaths: float


class ExperienceStudy(Model):
    """`rows` is the sum of the six counts after it."""

    format_version: int
    program_version: str
    first_day: date
    last_day: date
    portfolio: list[Fingerprint]
    basis: Fingerprint | None
    rows: int
    observed: int
    not_in_period: int
    two_lives: int
    rejected: int
    covers: int = Field(0, description="Rows with a `cover`, which pay nothing on death.")
    left_out: int = Field(0, description="By the mapping.")
    reject_reasons: list[RejectReason]
    repeated_ids: RepeatedIds
    certain_death: CertainDeath
    totals: ExperienceTotals
    by: dict[Grouping, list[ExperienceGroup]]
    classes: list[ClassExperience]
    notes: list[str] = Field(description="How the portfolio was read.")
    warnings: list[str]
