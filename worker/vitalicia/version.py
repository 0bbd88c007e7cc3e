"""The program's version, and that of the run folders it writes."""

VERSION = "1.2.0"
FORMAT_VERSION = 1
