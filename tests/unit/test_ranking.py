"""The order of warnings."""

from vitalicia.language import Rank, _, most_serious_first, ranked
from vitalicia.schemas.reading import Layout


def test_a_stored_warning_keeps_its_rank_and_its_wording_for_python():
    given = [ranked(Rank.minor, "c"), "b", ranked(Rank.serious, _("{--overwrite}"))]
    stored = Layout(columns={}, extra=[], warnings=given).model_dump_json()
    first, *others = most_serious_first(Layout.parse(stored, "plan").warnings)
    assert (first, first.for_python, others) == ("--overwrite", "overwrite=True", ["b", "c"])
