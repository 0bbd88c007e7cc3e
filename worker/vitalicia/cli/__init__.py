"""The command line. Commands import what they need when called, so that `--help` is quick."""

import atexit
import gc
import os
import sys

from vitalicia.errors import EXIT_INTERRUPTED, RunError, VitaliciaError


def main() -> None:
    # Work is shared out by chunk; a pool of linear-algebra threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects come from imports and last to the end: do not keep searching them for garbage.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        from vitalicia.cli.app import build_app

        build_app(*sys.argv[1:2])(prog_name="vitalicia")
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    except (VitaliciaError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code if isinstance(error, VitaliciaError) else RunError.exit_code)
