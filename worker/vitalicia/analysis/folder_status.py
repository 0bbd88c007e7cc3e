"""What `status` tells of a folder that holds a comparison, a movement or a study."""

from typing import Any

from vitalicia.analysis.comparison.folder import ComparisonFolder
from vitalicia.analysis.experience.folder import ExperienceFolder
from vitalicia.analysis.movement.folder import MovementFolder
from vitalicia.schemas.comparison import Comparison
from vitalicia.schemas.experience import ExperienceStudy
from vitalicia.schemas.model import Model
from vitalicia.schemas.movement import Movement
from vitalicia.schemas.status import RunStatus
from vitalicia.storage import Location


def analysis_status(place: Location) -> RunStatus | None:
    """The status of the folder's finished analysis, or else of one that was begun."""
    if not place.is_folder():
        return None
    for folder in (ComparisonFolder(place), MovementFolder(place), ExperienceFolder(place)):
        keys: dict[str, Any] = {"id": "", "kind": folder.kind, "out": str(folder)}
        if record := folder.earlier():
            return RunStatus(**keys, **_figures(record), state="finished")
        if (owner := folder.owner()) and owner.kind == folder.kind:
            if isinstance(folder, MovementFolder) and (job := folder.unfinished_job()):
                keys |= {"id": job.id, "valuation_date": job.valuation_date}
            return RunStatus(**keys, state="unfinished")
    return None


def _figures(record: Model) -> dict[str, Any]:
    if isinstance(record, ExperienceStudy):
        return {"rows": record.rows, "policies": record.observed, "rejected": record.rejected}
    assert isinstance(record, Comparison | Movement)
    return {"valuation_date": record.b.valuation_date}
