import os

import pytest

# The settings of whoever runs the tests must not reach the commands under test.
for name in [name for name in os.environ if name.startswith("VITALICIA_")]:
    if name not in ("VITALICIA_CACHE_DIR", "VITALICIA_REAL_FILES"):
        del os.environ[name]

# Files of a few long tests go first, or one process would be left running them alone at the end.
LONGEST = ("test_two_writers.py", "test_policy_workbook.py", "test_wheel.py", "broker/")
# The helpers that start something, and the mark of a test that calls one, or whose fixtures do.
NEEDS = {
    "s3_server": "server",
    "ThreadedMotoServer": "server",
    "recalculated": "libreoffice",
}


def needs_of(item):
    if not isinstance(item, pytest.Function):
        return set()
    fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
    names = {name for each in (item.function, *fixtures) for name in each.__code__.co_names}
    needs = {mark for helper, mark in NEEDS.items() if helper in names}
    return needs | {"server"} if item.path.parent.name == "broker" else needs


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    for item in items:
        for mark in needs_of(item):
            item.add_marker(mark)
    items.sort(key=lambda item: [*(name in item.nodeid for name in LONGEST), True].index(True))
