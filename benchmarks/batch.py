"""Whole `vitalicia run` processes, against the project's goals for speed and memory.

    python benchmarks/batch.py [PART]...

The parts are listed in `main`; by default, all. Times are the best of a few runs. Memory is the
peak resident size of the largest process. The exit code is 1 if a goal is missed.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from statistics import median
from unittest.mock import patch

HERE = Path(__file__).parent
REFERENCE = HERE.parent / "tests" / "data" / "reference"
VITALICIA = [sys.executable, "-m", "vitalicia"]
BOOK = 4_000_000
RULED_BOOK = 1_000_000
TURNS = 5
CLOSE = "--basis", REFERENCE / "solvency" / "basis.toml", "--cashflows"
LAST_RELEASE = "9a65f6d"
SLOWDOWN_LIMIT = 1.05  # above 1, to allow for noise
TEN_SCENARIOS = {
    "rates_up": 'shock = "up"',
    "rates_down": 'shock = "down"',
    "plus_50": "rate_shift = 0.005",
    "minus_50": "rate_shift = -0.005",
    "more_deaths": "mortality = 1.1",
    "fewer_deaths": "mortality = 0.9",
    "more_lapses": "lapse = 1.25",
    "fewer_lapses": "lapse = 0.75",
    "dearer": "expense = 1.1\ninflation = 0.01",
    "bad_year": "mortality = 1.1\nlapse = 1.25\nexpense = 1.05\nrate_shift = -0.005",
}
missed = []


def goal(what: str, measured: float, limit: float, unit: str = "") -> None:
    met = measured <= limit
    print(f"{what}: {measured:,.2f}{unit} (goal: at most {limit:g}){'' if met else '  MISSED'}")
    missed.extend([] if met else [what])


def measure(*command: object, repeats: int = 3, out: Path | None = None) -> tuple[float, float]:
    """Seconds and megabytes. A child inherits its parent's peak, so this process stays small."""
    runs = []
    for _ in range(repeats):
        if out:
            shutil.rmtree(out, ignore_errors=True)
        os.sync()
        started = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        _, status, usage = os.wait4(subprocess.Popen(list(map(str, command)), **quiet).pid, 0)
        seconds = time.perf_counter() - started
        runs.append((seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6))
        if os.waitstatus_to_exitcode(status) not in (0, 3):  # 3: done, with rows rejected
            sys.exit(f"failed: {' '.join(map(str, command))}")
    return best_of(runs)


def run(portfolio: Path, *flags: object, repeats: int = 3) -> tuple[float, float]:
    out = portfolio.with_name("out")
    command = [*VITALICIA, "run", portfolio, "--date", "2025-12-31", "--out", out, *flags]
    return measure(*command, repeats=repeats, out=out)


def best_of(runs: list[tuple[float, float]]) -> tuple[float, float]:
    """The shortest time of these runs, and the most memory."""
    seconds, megabytes = zip(*runs, strict=True)
    return min(seconds), max(megabytes)


def script(name: str, *arguments: object) -> str:
    command = [sys.executable, HERE / name, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def book(folder: Path, policies: int) -> Path:
    if not (path := folder / f"book-{policies}.parquet").exists():
        script("make_book.py", policies, path)
    return path


def floor_of(portfolio: Path) -> float:
    """For every column of the close that has just been made of it."""
    return float(script("parquet_floor.py", portfolio, portfolio.with_name("out") / "results"))


def close(folder: Path) -> None:
    """The run and its floor take turns, since a machine's speed drifts. Each keeps its best."""
    portfolio, runs, floors = book(folder, BOOK), [], []
    for _ in range(TURNS):
        runs.append(run(portfolio, *CLOSE, repeats=1))
        floors.append(floor_of(portfolio))
    (seconds, megabytes), floor = best_of(runs), min(floors)
    print(f"the close of {BOOK:,} policies: {seconds:.2f} s, {megabytes:.0f} MB")
    goal(f"  over the Parquet floor ({floor:.2f} s)", seconds / floor, 3)


def scenarios(folder: Path) -> None:
    shutil.copytree(REFERENCE / "solvency", place := folder / "scenarios")
    with (place / "basis.toml").open("a") as basis:
        basis.writelines(f"\n[scenarios.{name}]\n{keys}" for name, keys in TEN_SCENARIOS.items())
    plain, _ = run(portfolio := book(folder, BOOK), *CLOSE, repeats=2)
    seconds, _ = run(portfolio, "--basis", place / "basis.toml", "--cashflows", repeats=2)
    goal(f"ten scenarios ({seconds:.2f} s), over the close ({plain:.2f} s)", seconds / plain, 2)


def rules(folder: Path) -> None:
    portfolio, mapping = book(folder, RULED_BOOK), folder / "rules.toml"
    products = ("term", "endowment", "whole_life", "funeral", "annuity")
    rates = ", ".join(f'"{rate / 10_000:g}"' for rate in range(25, 200))
    # Each rule reads the rows as they are read without it, so that the valuation costs the same.
    changes = (
        ('sex = "M"', 'constants = { sex = "M", in_force = "yes" }'),
        ('sex = "F"', 'columns = { premium_frequency = "premium_frequency", sex = "sex" }'),
        ('premium_type = "level"', 'constants = { premium_type = "level", premium_growth = 0 }'),
        (f"technical_rate = [{rates}]", 'columns = { benefit = "benefit", premium = "" }'),
    )
    mapping.write_text(
        "".join(
            f'[[rules]]\nwhen = {{ product = "{product}", {when} }}\n{change}\n'
            for product in products
            for when, change in changes
        )
    )
    (plain, _), (seconds, _) = run(portfolio), run(portfolio, "--mapping", mapping)
    goal(f"twenty rules ({seconds:.2f} s), over none ({plain:.2f} s)", seconds / plain, 1.2)


def contracts(folder: Path) -> None:
    books = {  # each with its basis, and its goal in floors
        "catalogue": ("solvency", 8),
        "real_book": ("real_book", 8),
        "whole_book": ("whole_book", 14),
    }
    for name in books:
        script("make_resampled.py", name, 1_000_000, folder / f"{name}.parquet")
    runs, floors = {name: [] for name in books}, []
    for _ in range(TURNS):
        run(portfolio := book(folder, 1_000_000), *CLOSE, repeats=1)
        floors.append(floor_of(portfolio))
        for name, (basis, _) in books.items():
            flags = "--basis", REFERENCE / basis / "basis.toml", "--cashflows"
            runs[name].append(run(folder / f"{name}.parquet", *flags, repeats=1))
    for name, (_, most_floors) in books.items():
        (seconds, megabytes), floor = best_of(runs[name]), min(floors)
        what = f"1,000,000 of {name} ({seconds:.2f} s, {megabytes:.0f} MB)"
        goal(f"{what}, over the book's floor ({floor:.2f} s)", seconds / floor, most_floors)
        goal("  memory", megabytes, 600, " MB")


def slowdown(folder: Path) -> None:
    """Runs in turns with the last release, which is taken from this repository's history.

    A machine's speed drifts, so each run is set against its neighbour.
    """
    archive = subprocess.run(
        ["git", "archive", LAST_RELEASE], cwd=HERE.parent, check=True, capture_output=True
    )
    (released := folder / "released").mkdir()
    subprocess.run(["tar", "-x"], cwd=released, input=archive.stdout, check=True)
    compileall.compile_dir(released / "worker", quiet=1)
    last_release = patch.dict(os.environ, PYTHONPATH=str(released / "worker"))
    with last_release:
        run(book(folder, 1000), repeats=1)  # compiles its kernel
    for what, flags in (("the built-in basis", ()), ("the close", CLOSE)):
        then, now = [], []
        turns = [(now, nullcontext()), (then, last_release)]
        for _ in range(16):
            for times, release in turns:
                with release:
                    times.append(run(book(folder, BOOK // 4), *flags, repeats=1)[0])
            turns.reverse()  # neither always goes first
        ratios = sorted(ours / theirs for ours, theirs in zip(now, then, strict=True))
        print(f"{what}, {BOOK // 4:,}: {min(now):.2f} s, and the last release {min(then):.2f} s")
        spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
        goal(f"  median of the pairs ({spread})", median(ratios), SLOWDOWN_LIMIT)


def care(folder: Path) -> None:
    goal("microseconds of one core for a care annuity", float(script("care.py")), 50)


def sample(folder: Path) -> None:
    policies, place = 1_000_000, folder / "sample"
    for form, flags in (("parquet", []), ("csv", ["--csv", "--overwrite"])):
        measure(*VITALICIA, "sample", "--policies", policies, "--out", place, *flags, repeats=1)
        seconds, megabytes = run(place / f"portfolio.{form}", "--basis", place / "basis.toml")
        print(f"{policies:,} sample policies, {form}: {seconds:.2f} s, {megabytes:.0f} MB")


def compare(folder: Path) -> None:
    run(book(folder, 10_000_000), repeats=1)
    runs, out = [folder / "out"] * 2, folder / "comparison"
    seconds, megabytes = measure(*VITALICIA, "compare", *runs, "--out", out, repeats=1, out=out)
    goal(f"comparing two runs of 10,000,000 in {seconds:.1f} s, memory", megabytes, 600, " MB")


def movement(folder: Path) -> None:
    """The worst case: B is in another order, and every step changes every class."""
    portfolios = book(folder, 1_000_000), folder / "next-year.parquet"
    script("make_next_year.py", *portfolios)
    runs, out, taken = [folder / "opening", folder / "closing"], folder / "movement", []
    for year, (portfolio, place) in enumerate(zip(portfolios, runs, strict=True)):
        (basis := place.with_suffix(".toml")).write_text(_basis_of_year(year))
        flags = ["--date", f"{2025 + year}-12-31", "--basis", basis, "--out", place]
        taken.append(measure(*VITALICIA, "run", portfolio, *flags, out=place)[0])
    seconds, megabytes = measure(*VITALICIA, "movement", *runs, "--out", out, out=out)
    goal(f"movement ({seconds:.2f} s), over one run ({min(taken):.2f} s)", seconds / min(taken), 6)
    goal("  memory", megabytes, 600, " MB")


def _basis_of_year(year: int) -> str:
    tables = {"survival": "PER2020_Ind_2ndo.orden", "death": "PASEM2020_General_2ndo.orden"}
    tables["funeral"] = "PASEM2020_Decesos_2ndo.orden"
    return (
        f"accounting_rate_cap = {0.02 - year / 500}\nloadings.per_policy = {10.0 + year}\n"
        f"[best_estimate]\ncurve = '{REFERENCE / 'catalogue' / 'curve.csv'}'\ninflation = 0.02\n"
    ) + "".join(
        f"[classes.{name}]\nsecond_order = {{ table = '{table}', factor = {1 - year / 20} }}\n"
        f"lapse = [{0.05 + year / 100}]\nsurrender_share = 0.9\n"
        for name, table in tables.items()
    )


def experience(folder: Path) -> None:
    plain, portfolio, out = book(folder, 1_000_000), folder / "exits.parquet", folder / "study"
    script("add_exits.py", plain, portfolio)
    period = ["--from", "2021-01-01", "--to", "2025-12-31"]
    seconds, megabytes = measure(
        *VITALICIA, "experience", portfolio, *period, "--out", out, out=out
    )
    ordinary, _ = run(plain)
    what = f"five years' experience of 1,000,000 ({seconds:.2f} s, {megabytes:.0f} MB)"
    goal(f"{what}, over a run ({ordinary:.2f} s)", seconds / ordinary, 3)


def scaling(folder: Path) -> None:
    for policies in (1_000_000, 20_000_000):
        seconds, megabytes = run(book(folder, policies), *CLOSE, repeats=1)
        goal(f"the close of {policies:,} in {seconds:.2f} s, memory", megabytes, 600, " MB")


def start(folder: Path) -> None:
    goal("--help", measure(*VITALICIA, "--help", repeats=5)[0], 0.3, " s")
    goal("1,000 policies", run(book(folder, 1000), repeats=5)[0], 2, " s")


def chunk(folder: Path) -> None:
    print(script("chunk_costs.py", book(folder, BOOK), folder / "steps"), end="")


def main() -> None:
    parts = (
        close,
        scenarios,
        rules,
        contracts,
        slowdown,
        care,
        sample,
        compare,
        movement,
        experience,
        scaling,
        start,
        chunk,
    )
    known = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown: {', '.join(unknown)}; the parts are {', '.join(known)}")
    compileall.compile_dir(HERE.parent / "worker", quiet=1)  # as an installation would
    with tempfile.TemporaryDirectory() as folder:
        run(book(Path(folder), 1000), repeats=1)  # compiles the kernel if need be
        for name in sys.argv[1:] or known:
            known[name](Path(folder))
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
