"""Telling a fault of one worker, such as an empty mount point, from a fault of the job."""

from contextlib import suppress

from vitalicia.errors import InputError, TakenOverError, VitaliciaError
from vitalicia.language import Message, _
from vitalicia.queue.broker.step_ledger import parse_job
from vitalicia.storage import Location
from vitalicia.storage.drafts import owner_of
from vitalicia.storage.location import OutsideRootsError

_NOT_NEEDED = ("out", "previous", "reading.mapping")  # or, for the last, not a whole path


def own_fault(error: VitaliciaError, message: str, roots: tuple[str, ...]) -> str | None:
    """The error's reason if it may be that this worker cannot reach the job's files, else None."""
    with suppress(InputError, OSError):
        places = parse_job(message, _("the job")).places()
        if isinstance(error, TakenOverError):
            out = Location.of(places["out"] or "", roots)
            if owner_of(out) or any(name.endswith(".json") for name in out.names()):
                return None
            return _(
                "the run's files are not in {out}: they have been removed, or it is not mounted",
                out=out,
            )
        inputs = [place for key, place in places.items() if place and key not in _NOT_NEEDED]
        if not _came_from_reaching(error) and all(_is_there(place, roots) for place in inputs):
            return None
    return Message.of(error)


def _came_from_reaching(error: BaseException | None) -> bool:
    """Whether it began with a file that is absent, forbidden or outside the worker's roots."""
    while error and not isinstance(error, FileNotFoundError | PermissionError | OutsideRootsError):
        if "ACCESS_DENIED" in str(error):
            return True
        error = error.__context__
    return error is not None


def _is_there(place: str, roots: tuple[str, ...]) -> bool:
    location = Location.of(place, roots)
    return bool(location.names()) if location.is_folder() else location.exists()
