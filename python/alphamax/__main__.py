"""The `alphamax` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command, and exits with its code."""
    # Python's own handler would put Ctrl-C off until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["alphamax", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
