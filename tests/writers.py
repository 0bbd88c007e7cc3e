"""Two writers in one folder, the first stopped or killed before each change that it makes.

`python writers.py SCRATCH OUT SCENE [STEP]...` plays a scene at every step, or at those named,
under the folder or S3 prefix OUT.
The writers are forks of this process, which has the kernel loaded and never uses Arrow's S3.
"""

import hashlib
import io
import json
import os
import random
import re
import signal
import sys
import traceback
from functools import cache
from pathlib import Path

import pyarrow.parquet as pq

from small_runs import policy
from support import vitalicia
from vitalicia.errors import VitaliciaError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.local import run_locally
from vitalicia.schemas.job import Job
from vitalicia.storage import Location

# The earlier run has a part and a file that the others lack; B has that part too.
POLICIES = {"old": 5, "a": 3, "b": 6}
NOTES = {"notes.txt": b"mine", "basis/mine.toml": b"mine too"}
UNCLAIMED = ("mkdir:draft", "rename:draft/claim.json", "writing:draft/claim.json")


def write_inputs(folder):
    """Laws instead of tables, so that a run has few files and so few steps."""
    law = '{ law = "de_moivre", omega = 110 }'
    classes = read_basis(None).classes
    basis = "".join(f"[classes.{n}]\nfirst_order = {law}\nsecond_order = {law}\n" for n in classes)
    (folder / "laws.toml").write_text(basis)
    for name, count in POLICIES.items():
        rows = [policy(f"{name}{number}") for number in range(count)]
        lines = [rows[0].keys(), *(map(str, row.values()) for row in rows)]
        (folder / f"{name}.csv").write_text("".join(",".join(line) + "\n" for line in lines))


def job_keys(inputs, name, out):
    places = {"portfolio": inputs / f"{name}.csv", "basis": inputs / "laws.toml", "out": out}
    keys = {"version": 1, "id": name, "valuation_date": "2025-12-31", "chunk_size": 2}
    keys |= {"overwrite": True, "cashflows": name != "a"}
    return keys | {key: str(place) for key, place in places.items()}


def before_each_change(out, act):
    """Call `act` with the name of the step before anything changes under `out`."""

    def announce(operation, place):
        if str(place).startswith(f"{out}/"):
            path = "/".join(str(place).removeprefix(f"{out}/").split("/")[2:])
            if path.startswith("unfinished-"):
                path = re.sub(r"-[0-9a-f]{6,}", "", re.sub(r"^[^/]+", "draft", path))
                path = re.sub(r"totals/(?!manifest).*", "totals", path)
            act(f"{operation}:{path}")

    def audit(event, arguments):
        if event == "os.rename":
            source, target = map(str, arguments[:2])
            announce("remove", source) if "/gate-" in target else announce("rename", target)
        elif event == "shutil.rmtree" or (event == "os.remove" and "claim" in str(arguments[0])):
            announce(event.partition(".")[2], arguments[0])
        elif event == "os.mkdir" and re.search(r"/(unfinished|gate)-[^/]+$", str(arguments[0])):
            announce("mkdir", arguments[0])

    def announced(name):
        method = getattr(Location, name)

        def on_s3(self, *arguments):
            if not self.is_local:
                announce(name, arguments[0] if arguments else self)
            return method(self, *arguments)

        setattr(Location, name, on_s3)

    sys.addaudithook(audit)
    for name in ("writing", "copy_to", "remove_file", "remove"):
        announced(name)


@cache
def _s3():
    import boto3

    return boto3.Session().client("s3", endpoint_url=os.environ["AWS_ENDPOINT_URL"])


def contents(out):
    """The folder's files by path, apart from drafts, read without the product."""
    if not out.startswith("s3://"):
        files = (path for path in Path(out).rglob("*") if "/unfinished-" not in str(path))
        return {str(path.relative_to(out)): path.read_bytes() for path in files if path.is_file()}
    bucket, _, prefix = out.removeprefix("s3://").partition("/")
    listed = _s3().list_objects_v2(Bucket=bucket, Prefix=f"{prefix}/").get("Contents", [])
    keys = [e["Key"] for e in listed if e["Key"][-1] != "/" and "/unfinished-" not in e["Key"]]
    return {
        key[len(prefix) + 1 :]: _s3().get_object(Bucket=bucket, Key=key)["Body"].read()
        for key in keys
    }


def put(out, files):
    for path, data in files.items():
        if out.startswith("s3://"):
            bucket, _, prefix = out.removeprefix("s3://").partition("/")
            _s3().put_object(Bucket=bucket, Key=f"{prefix}/{path}", Body=data)
        else:
            Path(out, path).parent.mkdir(parents=True, exist_ok=True)
            Path(out, path).write_bytes(data)


def forget(out):
    """The S3 server takes longer over every listing as its bucket fills."""
    if out.startswith("s3://"):
        bucket, _, prefix = out.removeprefix("s3://").partition("/")
        listed = _s3().list_objects_v2(Bucket=bucket, Prefix=f"{prefix}/")["Contents"]
        _s3().delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": e["Key"]} for e in listed]})


def whole_run(out):
    """Whose run the folder holds, or None if it is unfinished. Fails on anything in between."""
    files = contents(out)
    assert {path: files.pop(path, None) for path in NOTES} == NOTES
    if "manifest.json" not in files:
        return None
    manifest = json.loads(files.pop("manifest.json"))
    name = Path(manifest["job"]["portfolio"]).stem
    assert json.loads(files.pop("job.json")) == manifest["job"]
    assert manifest["portfolio"][0]["sha256"][:12] in files.pop("report.html").decode()
    listed = {f["path"]: f["sha256"] for k in ("basis", "results", "outputs") for f in manifest[k]}
    assert {path: hashlib.sha256(data).hexdigest() for path, data in files.items()} == listed
    # A thread that reads ahead may free Python's bytes as the process exits, which aborts it.
    streams = (io.BytesIO(files[part["path"]]) for part in manifest["results"])
    parts = (pq.ParquetFile(stream, pre_buffer=False) for stream in streams)
    ids = [i for part in parts for i in part.read(use_threads=False)["policy_id"].to_pylist()]
    assert ids == [f"{name}{number}" for number in range(POLICIES[name])]
    return name


class Writer:
    """A run in a process of its own, which stops itself before the step `stop_at`."""

    started = ()

    def __init__(self, stage, name, out, stop_at=None):
        self.name, self.stop_at, self.steps_file = name, stop_at, stage.inputs / "steps"
        Writer.started += (self,)
        self.pid = os.fork()
        if self.pid == 0:
            try:
                os._exit(self._run(stage, out, stop_at))
            except BaseException:
                traceback.print_exc()
                os._exit(70)
        self._wait()

    def _run(self, stage, out, stop_at):
        steps = []

        def act(step):
            steps.append(step)
            if step == stop_at and steps.count(step) == 1:
                os.kill(os.getpid(), signal.SIGSTOP)

        before_each_change(stage.out, act)
        try:
            if self.name == "resume":
                job = RunFolder(Location.of(out)).job().model_copy(update={"out": out})
            else:
                job = Job.parse(job_keys(stage.inputs, self.name, out), "job")
            summary = run_locally(job, workers=1)
        except VitaliciaError as error:
            if not re.search("has taken over|is being published", str(error)):
                raise
            return error.exit_code
        assert summary.policies == POLICIES[job.id], "it reported another run"
        self.steps_file.write_text("\n".join(dict.fromkeys(steps)))
        return 0

    def _wait(self):
        status = os.waitpid(self.pid, os.WUNTRACED)[1]
        self.exit_code = None if os.WIFSTOPPED(status) else os.waitstatus_to_exitcode(status)
        assert self.exit_code != 70

    def send(self, number):
        if self.exit_code is None:
            os.kill(self.pid, number)
            self._wait()
        return self.exit_code


class Stage:
    def __init__(self, inputs, out):
        self.inputs, self.out, self.count = inputs, out, 0
        write_inputs(inputs)
        run_locally(Job.parse(job_keys(inputs, "old", inputs / "warm-up"), "job"), workers=1)
        assert Writer(self, "old", f"{out}/old/run").exit_code == 0
        self.earlier = contents(f"{out}/old/run") | NOTES
        assert Writer(self, "a", self.folder()).exit_code == 0
        self.steps = (inputs / "steps").read_text().split("\n")

    def folder(self):
        self.count += 1
        put(folder := f"{self.out}/{self.count}/run", self.earlier)
        return folder


def frozen(stage, out, a):
    """B runs from start to end while A is stopped."""
    before = whole_run(out)
    b = Writer(stage, "b", out)
    # Only on S3 is B refused, and only while A publishes.
    assert b.exit_code == 0 or (b.exit_code == 2 and out.startswith("s3://"))
    assert whole_run(out) == (before if b.exit_code else "b")
    assert a.send(signal.SIGCONT) == 0 or b.exit_code == 0
    # A may come after B only if it had not yet claimed the folder.
    is_later = b.exit_code or (a.stop_at in UNCLAIMED and a.exit_code == 0)
    return whole_run(out) == ("a" if is_later else "b")


def killed(stage, out, a):
    """A dies while B is stopped at some step, and `resume` ends whatever B does not."""
    b = Writer(stage, "b", out, random.choice(stage.steps))
    a.send(signal.SIGKILL)
    whole_run(out)
    if b.send(signal.SIGCONT) != 0:
        assert Writer(stage, "resume", out).exit_code == 0
    return whole_run(out) == ("a" if b.exit_code else "b")


def resumed(stage, out, a):
    """A dies. The earlier run stands, unless A is so whole that it needs no input any more."""
    a.send(signal.SIGKILL)
    portfolio, is_swapping = stage.inputs / "a.csv", whole_run(out) != "old"
    hidden = portfolio.rename(portfolio.with_suffix(".gone" if is_swapping else ".csv"))
    assert Writer(stage, "resume", out).exit_code == 0
    hidden.rename(portfolio)
    return whole_run(out) == ("old" if a.stop_at in UNCLAIMED else "a")


def crossed(stage, out, a):
    """Both are stopped; then A goes on, and then B."""
    b = Writer(stage, "b", out, random.choice(stage.steps))
    for writer in (a, b):
        whole_run(out)
        writer.send(signal.SIGCONT)
    return whole_run(out) in {writer.name for writer in (a, b) if writer.exit_code == 0}


def overtaken(stage, out, a):
    """A is taken for dead and resumed, B replaces it, and only then does A wake."""
    assert Writer(stage, "resume", out).exit_code == Writer(stage, "b", out).exit_code == 0
    a.send(signal.SIGCONT)
    return whole_run(out) == ("a" if a.stop_at in UNCLAIMED and not a.exit_code else "b")


def window(stage, out, a):
    """What `overtaken` cannot promise on S3: A deletes one file of B. Readers must notice."""
    assert Writer(stage, "resume", out).exit_code == Writer(stage, "b", out).exit_code == 0
    assert a.send(signal.SIGCONT) == 1
    status = vitalicia("status", out).stdout
    explanation = vitalicia("explain", out, "b0", expect=2).stderr
    return "unfinished" in status and "part-000002.parquet does not exist" in explanation


def main(inputs, out, scene, *steps):
    random.seed(1)
    stage = Stage(Path(inputs), out)
    for step in steps or stage.steps:
        print(step, flush=True)
        a = Writer(stage, "a", folder := stage.folder(), step)
        assert a.exit_code is None, "it never came to that step"
        assert globals()[scene](stage, folder, a)
        forget(folder)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    finally:
        for writer in Writer.started:
            writer.send(signal.SIGKILL)
