"""Write the JSON Schemas and example messages beside this file, from the models."""

import json
from pathlib import Path

from pydantic.json_schema import GenerateJsonSchema

from vitalicia.schemas.basis import Basis, RiskMarginSettings
from vitalicia.schemas.comparison import Comparison
from vitalicia.schemas.experience import ExperienceStudy
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.movement import Movement
from vitalicia.schemas.schedule import ScheduleFile
from vitalicia.schemas.status import Event, QueueStatus
from vitalicia.schemas.summary import ChangeSincePrevious, Summary

MODELS = {
    "job": Job,
    "basis": Basis,
    "schedule": ScheduleFile,
    "event": Event,
    "experience": ExperienceStudy,
    "status": QueueStatus,
    "summary": Summary,
    "manifest": Manifest,
    "comparison": Comparison,
    "movement": Movement,
}
RUN = {"version": 1, "id": "close-2025", "valuation_date": "2025-12-31", "out": "/data/runs/2025"}
JOB = RUN | {"portfolio": "/data/portfolios/book-20251231.parquet"}
# Each is named after its model, up to the hyphen.
EXAMPLES = {
    "job": JOB | {"basis": "/data/basis/basis.toml"},
    "job-csv-on-s3": JOB
    | {
        "id": "group-scheme-2025",
        "portfolio": "s3://actuarial/in/colectivo.csv",
        "out": "s3://actuarial/runs/colectivo",
        "reading": {"decimal": "comma", "date_order": "dmy"},
        "cashflows": True,
    },
    "job-rerun": JOB
    | {
        "id": "close-2025-new-tables",
        "basis": "/data/basis/revised.toml",
        "out": "/data/runs/2025-new-tables",
        "rerun_of": RUN["out"],
        "previous": RUN["out"],
    },
    "event-finished": RUN | {"event": "finished", "exit_code": 3, "policies": 998, "rejected": 2},
    "event-failed": RUN
    | {"event": "failed", "exit_code": 2, "reason": f"{JOB['portfolio']} does not exist"},
}


class PublishedNames(GenerateJsonSchema):
    """Keeps a model under its title in `$defs`, to which other people's schemas may refer."""

    def normalize_name(self, name: str) -> str:
        titled = (ChangeSincePrevious, RiskMarginSettings)
        titles = {model.__name__: str(model.model_config["title"]) for model in titled}
        return titles.get(name) or super().normalize_name(name)


def files() -> dict[str, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    contents = {
        f"{name}.schema.json": dialect | model.model_json_schema(schema_generator=PublishedNames)
        for name, model in MODELS.items()
    }
    for name, keys in EXAMPLES.items():
        message = MODELS[name.partition("-")[0]].parse(keys, name)
        contents[f"examples/{name}.json"] = message.model_dump(mode="json", exclude_unset=True)
    return {name: json.dumps(content, indent=2) + "\n" for name, content in contents.items()}


if __name__ == "__main__":
    for name, text in files().items():
        (Path(__file__).parent / name).write_text(text)
