import os

# The settings of whoever runs the tests must not reach the commands under test.
for name in [name for name in os.environ if name.startswith("VITALICIA_")]:
    if name not in ("VITALICIA_CACHE_DIR", "VITALICIA_REAL_FILES"):
        del os.environ[name]
