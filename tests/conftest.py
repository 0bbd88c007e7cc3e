import gc
import os
from pathlib import Path
from types import FunctionType

import pytest

# The settings of whoever runs the tests must not reach the commands under test.
for name in [name for name in os.environ if name.startswith("VITALICIA_")]:
    if name not in ("VITALICIA_CACHE_DIR", "VITALICIA_REAL_FILES"):
        del os.environ[name]

gc.set_threshold(100_000)  # as the command line does: most objects last to the end

# Files of a few long tests go first, or one process would be left running them alone at the end.
LONGEST = ("test_two_writers.py", "test_policy_workbook.py", "test_wheel.py", "broker/")
# A test gets the mark of each of these names that it, its fixtures or their helpers use.
MARKS = {
    "s3_server": "server",
    "ThreadedMotoServer": "server",
    "recalculated": "libreoffice",
    "subprocess": "slow",
}
# The other files and tests that `make quick` leaves out.
SLOW = (
    "acceptance/test_reading_saved_forms.py",
    "acceptance/test_table_building_commands.py",
    "integration/test_comparison.py",
    "integration/test_experience.py",
    "integration/test_lapse_study.py",
    "integration/test_movement.py",
    "integration/test_spanish.py",
    "integration/test_spanish_labels.py",
    "integration/test_spread_runs.py",
    "unit/test_compiled_code.py",
    "unit/test_lee_carter_futures.py",
    "unit/test_reading_fuzz.py",
    "test_a_policy_takes_nothing_from_a_neighbour",
    "test_a_real_file_needs_only_the_flags",
    "test_an_audit_trail_adds_up_to_the_batch_result",
    "test_no_chunk_size_",
    "test_policies_that_differ_in_their_amounts_get_what_each_would_get_alone",
    "test_the_engine_values_and_rejects_the_same_policies_as_the_oracle",
    "test_the_oracle_reproduces_the_reference",
    "test_the_order_of_the_rows_moves_no_bit",
    "test_the_suggested_rates_are_unbiased",
)


def names_used(functions):
    """The names in these functions, and in the tests' own helpers that they call."""
    names, functions = set(), list(functions)
    for function in functions:  # the list grows as helpers are found
        names |= set(function.__code__.co_names)
        for helper in map(function.__globals__.get, function.__code__.co_names):
            is_new = isinstance(helper, FunctionType) and helper not in functions
            if is_new and helper.__code__.co_filename.startswith(str(Path(__file__).parent)):
                functions.append(helper)
    return names


def marks_of(item):
    if isinstance(item, pytest.Function):
        fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
        yield from (MARKS[name] for name in names_used([item.function, *fixtures]) & MARKS.keys())
    if item.path.parent.name == "broker":
        yield "server"
    if any(name in item.nodeid for name in SLOW):
        yield "slow"


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    for item in items:
        for mark in marks_of(item):
            item.add_marker(mark)
    items.sort(key=lambda item: [*(name in item.nodeid for name in LONGEST), True].index(True))
