"""A comparison's folder. Without comparison.json it is unfinished."""

from vitalicia.analysis.folder import AnalysisFolder, beside
from vitalicia.runs.folder import REPORT, WORKBOOK
from vitalicia.schemas.comparison import Comparison
from vitalicia.storage import Location

COMPARISON, COMPARISON_CSV, CHANGES = "comparison.json", "comparison.csv", "changes"
# Version 1.0 left this folder if it was killed; the files beside it are then a comparison's.
_OLD_MARK = ".comparing"


class ComparisonFolder(AnalysisFolder):
    kind, record, model = "comparison", COMPARISON, Comparison
    contents, datasets = (COMPARISON, REPORT, WORKBOOK, COMPARISON_CSV, CHANGES), (CHANGES,)

    def own_files(self) -> set[str]:
        if marks := {f"{_OLD_MARK}/{path}" for path in (self / _OLD_MARK).files()}:
            return (self._usual_files() | marks) - {WORKBOOK}
        earlier = self.earlier()
        if isinstance(earlier, Comparison) and earlier.program_version is None:
            return self._usual_files() - {WORKBOOK}  # it wrote none, so that one is the user's
        return super().own_files()


def usual_place(a: Location, b: Location) -> Location:
    return beside(b, f"{b.name}-vs-{a.name}")
