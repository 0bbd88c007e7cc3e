"""A law of mortality written where a table's name may stand."""

import re

from vitalicia.errors import InputError
from vitalicia.schemas.basis import LAW_PARAMETERS, Law


def written_law(text: str) -> Law | None:
    """From `de_moivre:omega=110`, or `de_moivre(omega=110)` as results name it; else None."""
    if not (found := re.fullmatch(rf"({'|'.join(LAW_PARAMETERS)})(?:[:(](.*?)\)?)?", text.strip())):
        return None
    name, parameters = found[1], dict[str, float]()
    for key, _, value in (pair.partition("=") for pair in (found[2] or "").split(",")):
        if key.strip() in parameters:
            raise InputError(f"{text}: {key.strip()} is given twice")
        try:
            parameters[key.strip()] = float(value)
        except ValueError:
            form = ",".join(f"{letter}=N" for letter in [*LAW_PARAMETERS[name], "omega"])
            raise InputError(f"{text}: write {name}:{form}, with decimal points") from None
    return Law.parse({"law": name} | parameters, text)
