"""Entry points, and the cache of their machine code."""

import runpy

import numpy as np
import pytest

from vitalicia.numerics import code_cache
from vitalicia.numerics.compiled import entry_point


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
