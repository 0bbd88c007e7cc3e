"""Texts, numbers and dates in the reader's language. English is the source, and the default.

To mark a text, write it whole, as a literal, with named placeholders:

    _("Valued at {day}: {total:,.2f}", day=day, total=total)
    ngettext("{n:,} policy", "{n:,} policies", count)
    pgettext("column heading", "Close")    # where one English word has two meanings
    TITLE = N_("Best estimate")            # a constant: marked here, translated by _(TITLE)
    TITLES = Translated({"margin": N_("Margin")})    # translated on each look-up
    _("Replace it with {--overwrite}")     # an option: a flag, or Python's argument (messages.py)

Numbers and dates given to placeholders are written as the language writes them; `localised`
does that for one outside a sentence. Column names, JSON keys and codes are not marked;
`in_words` says a code such as whole_life to a reader.

Then add the text and its Spanish to a gettext catalogue in `es/`, whose first line says what it
holds. All of them are read, as they stand, and a text is in one only.
`pytest tests/unit/test_catalogues.py` lists what is missing.

An error is marked likewise, and so is each part of it; `suggest` and `system_cause` give two common
parts. `pytest tests/unit/test_spanish_errors.py` lists the errors that are not.

A command or a step of a run works `with speaking(language):`.
"""

from vitalicia.language.codes import code_label, in_words
from vitalicia.language.current import (
    LANGUAGES,
    Language,
    current_language,
    localised,
    long_date,
    month_name,
    number_list,
    percent_sign,
    speaking,
)
from vitalicia.language.marking import N_, Translated, _, ngettext, pgettext, reworded
from vitalicia.language.messages import (
    Message,
    addressing_python,
    command,
    command_option,
    joined,
    option_named,
    python_wording,
)
from vitalicia.language.phrases import suggest, system_cause
from vitalicia.language.ranking import Rank, most_serious_first, rank_of, ranked

__all__ = [
    "LANGUAGES",
    "N_",
    "Language",
    "Message",
    "Rank",
    "Translated",
    "_",
    "addressing_python",
    "code_label",
    "command",
    "command_option",
    "current_language",
    "in_words",
    "joined",
    "localised",
    "long_date",
    "month_name",
    "most_serious_first",
    "ngettext",
    "number_list",
    "option_named",
    "percent_sign",
    "pgettext",
    "python_wording",
    "rank_of",
    "ranked",
    "reworded",
    "speaking",
    "suggest",
    "system_cause",
]
