"""Entry points, and the cache of their machine code."""

import importlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections import namedtuple
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest

import vitalicia
from vitalicia.numerics import code_cache, compiler, machine_code
from vitalicia.numerics.compiled import entry_point

STRANGER = 54321
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """The chosen folder. The temporary one is the test's own too."""
    monkeypatch.setenv("VITALICIA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    code_cache.warn_once.cache_clear()
    return tmp_path / "cache"


@pytest.fixture
def compilations(monkeypatch):
    names, compile_it = [], compiler.compile_entry_point

    def counted(function, arguments):
        names.append(function.__name__)
        return compile_it(function, arguments)

    monkeypatch.setattr(compiler, "compile_entry_point", counted)
    return names


def multiply(pair, times):
    for row in range(len(pair[0])):
        pair[1][row, 1] = pair[0][row] * times


def multiplied(values, function=multiply):
    products = np.zeros((len(values), 2))
    entry_point(function)((values, products), -3)
    return products.T.tolist()


def use_it():
    """As a new process would, since each entry point is made anew."""
    assert multiplied(np.ones(1)) == [[0], [-3]]


def test_an_entry_point_is_compiled_for_each_kind_of_array(cache):
    numbers = np.arange(6)
    for values in (numbers, numbers[::-2], numbers.astype(np.int8), numbers / 2, numbers[:0]):
        assert multiplied(values) == [[0] * len(values), (-3 * values).tolist()]
    assert len(list(cache.iterdir())) == 4


def test_an_entry_point_is_compiled_for_each_order_of_fields():
    @entry_point
    def copy(records, numbers):
        records[0].a = numbers.a

    for record, pair in (("ab", "ab"), ("ba", "ab"), ("ab", "ba")):
        records = np.zeros(1, [(name, "i8") for name in record])
        copy(records, namedtuple("Pair", list(pair))(a=1, b=2))
        assert (records["a"], records["b"]) == (1, 0)


def test_an_error_in_compiled_code_is_not_lost():
    def refuse(pair, times):
        if times < 0:
            raise ValueError("negative")

    with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT=1"):
        multiplied(np.ones(1), refuse)


def test_code_that_would_need_numba_in_a_later_process_is_refused(cache):
    def show(pair, times):
        print(times)

    with pytest.raises(TypeError, match="would not run without numba"):
        multiplied(np.ones(1), show)
    assert not cache.exists()


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:-9] + b"123456789"])
def test_damaged_machine_code_is_compiled_again(cache, damage):
    use_it()
    (file,) = cache.iterdir()
    file.write_bytes(damaged := damage(file.read_bytes()))
    use_it()
    assert file.read_bytes() != damaged


def test_other_code_under_the_right_name_is_not_run(cache):
    use_it()
    (file,) = cache.iterdir()
    multiplied(np.ones(1, np.int8))
    (other,) = set(cache.iterdir()) - {file}
    other.replace(file)
    use_it()


TINY = {
    "constants": """
from enum import IntEnum
from typing import NamedTuple
import numpy as np
PLAIN, THROUGH_MODULE, DEFAULT, INNER = 1, 1, 1, 1
NESTED, ARRAY = ((0, 1), (3, 4)), np.array([0, 1])
class Code(IntEnum):
    member = 1
class Pair(NamedTuple):
    first: int
    second: int
""",
    "helper": """
from tiny import constants
from tiny.constants import ARRAY, DEFAULT, INNER, NESTED, PLAIN, Code, Pair
from vitalicia.numerics.compiled import compiled
def adding(enclosed):
    return compiled(lambda number: number + enclosed)
add = adding(1)
@compiled
def total(given, default=DEFAULT):
    def inner():
        return INNER
    named = PLAIN + constants.THROUGH_MODULE + NESTED[0][1] + ARRAY[1] + Code.member.value
    return add(named) + Pair(1, 2).first + default + inner() + given * 1
""",
    "entry": """
import numpy as np
from tiny.helper import total
from vitalicia.numerics.compiled import entry_point
@entry_point
def fill(out):
    out[0] = total(1)
def figure():
    fill(out := np.zeros(1))
    return out[0]
""",
}
EDITS = [
    ("constants", "= 1, 1, 1, 1", "= 2, 1, 1, 1"),
    ("constants", "= 1, 1, 1, 1", "= 1, 2, 1, 1"),
    ("constants", "= 1, 1, 1, 1", "= 1, 1, 2, 1"),
    ("constants", "= 1, 1, 1, 1", "= 1, 1, 1, 2"),
    ("constants", "((0, 1), (3, 4))", "((0, 2), (3, 4))"),
    ("constants", "[0, 1]", "[0, 2]"),
    ("constants", "member = 1", "member = 2"),
    ("constants", "first: int\n    second", "second: int\n    first"),
    ("helper", "adding(1)", "adding(2)"),
    ("helper", "given * 1", "given + 1"),
    ("entry", "total(1)", "total(2)"),
]


class Tiny:
    """A compiled package whose figure is 10, and 11 after any one of the EDITS."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in (TINY | {"__init__": ""}).items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, module, old, new):
        assert old in TINY[module]
        (self.folder / f"{module}.py").write_text(TINY[module].replace(old, new))

    def imported(self):
        """Its function `figure`, as a new process would import it."""
        for name in ("tiny", *(f"tiny.{module}" for module in TINY)):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("tiny.entry").figure


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return Tiny(tmp_path / "tiny")


def test_any_change_to_a_function_or_to_a_constant_renews_the_code(tiny, cache):
    assert tiny.imported()() == 10
    for module, old, new in EDITS:
        tiny.edit(module, old, new)
        assert tiny.imported()() == 11, new
        tiny.edit(module, old, old)
    assert len(list(cache.iterdir())) == 1 + len(EDITS)


def test_a_change_that_compiled_code_cannot_see_renews_nothing(tiny, compilations):
    tiny.imported()()
    tiny.edit("helper", "@compiled", "UNUSED = 3  # and the lines below move\n@compiled")
    assert tiny.imported()() == 10
    assert compilations == ["fill"]


@pytest.mark.parametrize("first", ["old", "new"])
def test_a_process_that_outlives_an_upgrade_keeps_to_its_own_code(tiny, compilations, first):
    old = tiny.imported()
    tiny.edit(*EDITS[0])
    processes = {"old": old, "new": tiny.imported()}
    processes[first]()
    assert (processes["old"](), processes["new"]()) == (10, 11)
    # Neither has taken the other's place, so two installations can share a folder.
    assert tiny.imported()() == 11
    tiny.edit("constants", "", "")
    assert tiny.imported()() == 10
    assert len(compilations) == 2


@pytest.mark.parametrize("upgraded", ["vitalicia/numerics/compiler.py", "numba/_version.py"])
def test_another_compiler_renews_the_code_and_is_not_mixed_into_a_running_process(
    tiny, tmp_path, cache, upgraded
):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(vitalicia.__file__).parent, tmp_path / "vitalicia", ignore=ignored)
    (tmp_path / "numba").mkdir()
    for entry in Path(numba.__file__).parent.iterdir():
        copy = shutil.copy if entry.name == "_version.py" else os.symlink
        copy(entry, tmp_path / "numba" / entry.name)

    def process(meanwhile=""):
        program = f"from tiny.entry import figure\n{meanwhile}\nprint(figure())"
        command = [sys.executable, "-c", program]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    upgrade = f"open({upgraded!r}, 'a').write('# upgraded')"
    assert process().stdout == "10.0\n"
    survivor = process(upgrade)
    assert (survivor.stdout, survivor.stderr) == ("10.0\n", "")
    # Nothing is stored for the new compiler, and it is replaced before this process can use it.
    assert "has changed since this process started; restart it" in process(upgrade).stderr
    assert len(list(cache.iterdir())) == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(sys, "version", "3.99"),
        lambda patch: patch.setattr(np, "__version__", "99"),
        lambda patch: patch.setattr(llvmlite, "__version__", "99"),
        lambda patch: patch.setattr(llvmlite.binding, "get_host_cpu_name", lambda: "generic"),
        lambda patch: patch.setenv("NUMBA_BOUNDSCHECK", "0"),
    ],
    ids=["Python", "NumPy", "llvmlite", "processor", "setting"],
)
def test_code_is_kept_apart_for_each_version_and_processor(monkeypatch, compilations, change):
    monkeypatch.setattr(machine_code, "processor", machine_code.processor.__wrapped__)
    use_it()
    with monkeypatch.context() as patch:
        change(patch)
        use_it()
    use_it()
    assert len(compilations) == 2


def linked(path):
    """Move it aside, and leave a link in its place."""
    folder = path.parent if path.is_dir() else path.parent.parent
    path.symlink_to(path.rename(folder / f"moved-{path.name}"))
    return path


def give_away(path):
    os.chown(path, STRANGER, -1, follow_symlinks=False)


@pytest.mark.parametrize("what", ["file", "folder"])
@pytest.mark.parametrize(
    "expose",
    [
        pytest.param(lambda path: path.chmod(0o757), id="open to all"),
        pytest.param(lambda path: path.chmod(0o1777), id="sticky"),
        pytest.param(lambda path: path.chmod(0o775), id="open to its group"),
        pytest.param(lambda path: linked(path).chmod(0o777), id="a link to an open one"),
        pytest.param(give_away, id="a stranger's", marks=as_root),
        pytest.param(lambda path: give_away(linked(path)), id="a stranger's link", marks=as_root),
        pytest.param(
            lambda path: give_away(linked(path).resolve()), id="a link to theirs", marks=as_root
        ),
    ],
)
def test_code_that_another_user_could_have_written_is_not_run(
    cache, compilations, caplog, what, expose
):
    use_it()
    expose(path := next(cache.iterdir()) if what == "file" else cache)
    use_it()
    assert len(compilations) == 2
    assert f"{path} is not used for compiled code, since another user" in caplog.text
    use_it()  # from the file that replaced it, or from the temporary folder
    assert len(compilations) == 2


def test_our_own_links_are_followed(cache, compilations):
    use_it()
    linked(next(cache.iterdir()))
    linked(cache)
    use_it()
    assert len(compilations) == 1


def test_a_lax_umask_does_not_open_the_cache(compilations):
    before = os.umask(0)
    try:
        use_it()
    finally:
        os.umask(before)
    use_it()
    assert len(compilations) == 1


def test_a_read_only_cache_is_used(cache, compilations, caplog, monkeypatch):
    use_it()
    caplog.clear()
    next(cache.iterdir()).chmod(0o444)
    cache.chmod(0o555)
    if os.geteuid() == 0:  # as in the image, where root's cache serves any user
        monkeypatch.setattr(os, "geteuid", lambda: STRANGER)
    use_it()
    assert (len(compilations), caplog.text) == (1, "")


def test_a_folder_that_cannot_be_written_gives_way_to_a_temporary_one(cache, compilations, caplog):
    cache.write_text("a file is in the way")
    use_it()
    use_it()
    assert len(compilations) == 1
    assert f"cannot be kept in {cache}" in caplog.text


def test_with_nowhere_to_keep_it_the_code_still_runs(cache, tmp_path, compilations, caplog):
    temporary = tmp_path / "temporary" / f"vitalicia-{os.geteuid()}"
    for folder in (cache, temporary):
        folder.mkdir()
        folder.chmod(0o777)
    use_it()
    use_it()
    assert len(compilations) == 2
    assert f"cannot be kept in {temporary}" in caplog.text
    assert [*cache.iterdir(), *temporary.iterdir()] == []


def test_a_system_without_user_ids_has_a_cache(cache, compilations, monkeypatch):
    monkeypatch.delattr(os, "getuid")
    monkeypatch.delattr(os, "geteuid")
    use_it()
    cache.chmod(0o777)  # as Windows reports every folder
    use_it()
    assert len(compilations) == 1
