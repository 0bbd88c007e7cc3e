import os
import subprocess
import sys
import zipfile

from support import ROOT, vitalicia


def test_the_demo_works_from_a_wheel_and_writes_nothing_into_it(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    installed = sorted(site.rglob("*"))
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"vitalicia"}

    settings = {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
    settings["VITALICIA_CACHE_DIR"] = str(tmp_path / "cache")
    options = {"cwd": tmp_path, "env": os.environ | settings}
    where = [sys.executable, "-c", "import vitalicia; print(vitalicia.__file__)"]
    assert subprocess.check_output(where, text=True, **options).startswith(str(site))
    assert "Rows valued: 2,000" in vitalicia("demo", "--policies", 2000, **options).stdout

    book = [
        "vitalicia-demo/sample/portfolio.parquet",
        "--basis",
        "vitalicia-demo/sample/basis.toml",
    ]
    again = vitalicia("run", *book, "--date", "2025-12-31", "--out", "again", **options)
    assert "Compiling" not in again.stderr
    assert "año base" in vitalicia("tables", "list", "--language", "es", **options).stdout
    assert sorted(site.rglob("*")) == installed
