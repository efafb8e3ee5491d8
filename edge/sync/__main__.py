"""One round of the service's sync: `python -m edge.sync DATA_FOLDER`."""

import os
import signal
import sys
from pathlib import Path


def main(folder: Path) -> None:
    # Before the imports, which are most of a quiet round's work. At 19 a busy core would starve it.
    os.nice(10)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from edge.sync.run import sync_in_background

    sync_in_background(folder)


main(Path(sys.argv[1]))
