"""The command line. Commands import what they need when called, so that `--help` is quick."""

import atexit
import ctypes
import gc
import os
import sys

from vitalicia.cli.encodings import print_any_character
from vitalicia.errors import EXIT_INTERRUPTED, RunError, VitaliciaError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def main() -> None:
    # Work is shared out by chunk; a pool of linear-algebra threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # To look for plugins, pydantic would read the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Most objects come from imports and last to the end: do not keep searching them for garbage.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _keep_freed_memory()
    print_any_character()
    try:
        from vitalicia.cli.app import build_app

        build_app(*sys.argv[1:2])(prog_name="vitalicia")
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    except (VitaliciaError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code if isinstance(error, VitaliciaError) else RunError.exit_code)


def _keep_freed_memory() -> None:
    """Keep the memory of a batch's arrays for the next, which Arrow and glibc would give back."""
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "60000")  # milliseconds
    # A huge page is cleared whole, however little of it is used, and virtual machines do so slowly.
    os.environ.setdefault("MIMALLOC_ALLOW_THP", "0")
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_MMAP_THRESHOLD, 32 << 20)
        set_option(_M_TRIM_THRESHOLD, 256 << 20)
