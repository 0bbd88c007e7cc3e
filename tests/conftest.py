import os

# The settings of whoever runs the tests must not reach the commands under test.
for name in [name for name in os.environ if name.startswith("VITALICIA_")]:
    if name not in ("VITALICIA_CACHE_DIR", "VITALICIA_REAL_FILES"):
        del os.environ[name]

# Files of a few long tests go first, or one process would be left running them alone at the end.
LONGEST = ("test_two_writers.py", "test_policy_workbook.py", "test_wheel.py", "broker/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*(name in item.nodeid for name in LONGEST), True].index(True))
