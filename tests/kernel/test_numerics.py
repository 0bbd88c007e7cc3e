"""The kernel's own exponentials, and the cache of its machine code."""

import ast
import runpy
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import vitalicia
from vitalicia.numerics import code_cache, powers
from vitalicia.numerics.compiled import entry_point
from vitalicia.numerics.lanes import WIDTH
from vitalicia.valuation.years import YEARS, whole_periods

PACKAGE = Path(vitalicia.__file__).parent
LAST_DIGIT = np.finfo(float).eps


def by_lanes(function, values, *arguments):
    return np.concatenate([function(lanes, *arguments) for lanes in values.reshape(-1, WIDTH)])


@pytest.mark.parametrize("reach", [1e-9, 1, 40, 600])
def test_exp_is_right_to_the_last_digits(reach):
    x = np.random.default_rng(0).uniform(-reach, reach, 2000)
    np.testing.assert_allclose(by_lanes(powers.exp, x), np.exp(x), rtol=2 * LAST_DIGIT)


@pytest.mark.parametrize("reach", [1e-9, 1, 40, 600])
def test_log_is_right_to_the_last_digits(reach):
    x = np.exp(np.random.default_rng(0).uniform(-reach, reach, 2000))
    np.testing.assert_allclose(by_lanes(powers.log, x), np.log(x), rtol=3 * LAST_DIGIT)


@pytest.mark.parametrize("exponent", [0.01, 0.5, 1.7, 100.0])
def test_a_power_of_a_probability_is_numpys(exponent):
    x = np.append(np.random.default_rng(0).random(1998), [0, 1])
    found = by_lanes(powers.power, x, exponent)
    np.testing.assert_allclose(found, x**exponent, rtol=1e-12, atol=1e-250)
    assert found[-2:].tolist() == [0, 1]


def test_exp_stays_within_normal_numbers():
    found = powers.exp(np.array([-np.inf, -601, 0, 600, 601, np.inf, 1e300, -1e300]))
    assert found.tolist() == [0, 0, 1, *[pytest.approx(np.exp(600))] * 4, 0]
    assert not powers.exp(powers.log(np.zeros(WIDTH))).any()


def test_whole_periods_are_those_of_a_division():
    for period in range(1, 13):
        months = range(12 * 3 * YEARS)
        assert [whole_periods(m, period) for m in months] == [m // period for m in months]


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    (folder := tmp_path / "cache").mkdir()
    monkeypatch.setattr(code_cache, "cache_folder", lambda: folder)
    return folder


def multiply(pair, times):
    for row in range(len(pair[0])):
        pair[1][row, 1] = pair[0][row] * times


def multiplied(values, function=multiply):
    products = np.zeros((len(values), 2))
    entry_point(function)((values, products), -3)
    return products.T.tolist()


def test_an_entry_point_is_compiled_for_each_kind_of_array(own_cache):
    numbers = np.arange(6)
    for values in (numbers, numbers[::-2], numbers.astype(np.int8), numbers / 2, numbers[:0]):
        assert multiplied(values) == [[0] * len(values), (-3 * values).tolist()]
    assert len(list(own_cache.iterdir())) == 4


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:-9] + b"123456789"])
def test_damaged_machine_code_is_compiled_again(own_cache, damage):
    multiplied(np.ones(1))
    (file,) = own_cache.iterdir()
    file.write_bytes(damaged := damage(file.read_bytes()))
    assert multiplied(np.ones(1)) == [[0], [-3]]
    assert file.read_bytes() != damaged


def test_editing_an_entry_points_own_file_renews_its_code(own_cache, tmp_path):
    for figure in (1, 2):
        (source := tmp_path / "own.py").write_text(f"def fill(pair, _): pair[1][0, 1] = {figure}")
        assert multiplied(np.ones(1), runpy.run_path(source)["fill"]) == [[0], [figure]]


def test_an_error_in_compiled_code_is_not_lost(own_cache):
    def refuse(pair, times):
        if times < 0:
            raise ValueError("negative")

    with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT=1"):
        multiplied(np.ones(1), refuse)


def test_code_that_would_need_numba_in_a_later_process_is_refused(own_cache):
    def show(pair, times):
        print(times)

    with pytest.raises(TypeError, match="would not run without numba"):
        multiplied(np.ones(1), show)
    assert not list(own_cache.iterdir())


@cache
def statements(file):
    return ast.parse(file.read_text(encoding="utf-8")).body


def file_of(module):
    return PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def names_in(*nodes):
    return {x.id for node in nodes for x in ast.walk(node) if isinstance(x, ast.Name)}


def follow(file, name, seen):
    """Add to `seen` each (file, name) that the value of a module's name is made from."""
    if (file, name) in seen or not file.exists():
        return
    seen.add((file, name))
    for node in statements(file):
        sources = set()
        if isinstance(node, ast.ImportFrom) and node.module.startswith("vitalicia"):
            for alias in (x for x in node.names if (x.asname or x.name) == name):
                follow(file_of(node.module), alias.name, seen)
                follow(file_of(f"{node.module}.{alias.name}"), "", seen)
        elif isinstance(node, ast.FunctionDef) and node.name == name:
            sources = names_in(*node.body)
        elif isinstance(node, ast.Assign) and name in names_in(*node.targets):
            sources = names_in(node.value)
        elif isinstance(node, ast.AnnAssign) and name in names_in(node.target):
            sources = names_in(node)
        for source in sources:
            follow(file, source, seen)


def files_in_compiled_code():
    """But for an entry point's own file, which is watched apart, unless another draws on it."""
    files = {PACKAGE / "valuation" / "kernel.py"}
    for file in PACKAGE.rglob("*.py"):
        seen, used = set(), set()
        for node in statements(file):
            decorators = names_in(*getattr(node, "decorator_list", ()))
            if decorators & {"compiled", "inlined", "entry_point", "intrinsic", "overload"}:
                follow(file, node.name, seen)
                used |= decorators
        files |= {source for source, _ in seen if source != file or "entry_point" not in used}
    return {file.relative_to(PACKAGE) for file in files}


def test_editing_any_file_that_compiled_code_is_made_of_renews_the_cache(tmp_path, monkeypatch):
    copy = shutil.copytree(PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(code_cache, "__file__", str(copy / "numerics" / "code_cache.py"))
    monkeypatch.setenv("VITALICIA_CACHE_DIR", str(tmp_path / "cache"))

    def renews(file):
        before = code_cache.cache_folder.__wrapped__()
        with (copy / file).open("a") as source:
            source.write("# edited\n")
        return code_cache.cache_folder.__wrapped__() != before

    files = files_in_compiled_code()
    assert {Path("numerics/powers.py"), Path("schemas/columns.py")} <= files
    assert [file for file in files if not renews(file)] == []
    assert not renews("cli/app.py")
