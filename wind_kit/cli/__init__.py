"""The ``wind-lib`` command. ``arguments`` says what it accepts, and who does the work."""

import sys
import warnings
from collections.abc import Sequence

from wind_lib.errors import DataWarning, InputError

from .arguments import parse


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, or 1 for bad input, or 130 after Ctrl-C."""
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            options.notes = []  # for a report to repeat
            options.progress = sys.stderr.isatty()  # bars on a terminal, but not into a log
            warnings.showwarning = lambda message, *_, **__: _note(str(message), options.notes)
            options.run(options)
    except InputError as error:
        _tell(f"error: {error}")
        return 1
    except MemoryError:
        _tell("error: out of memory; work on fewer runs or places at a time")
        return 1
    except KeyboardInterrupt:
        _tell("interrupted")
        return 130
    return 0


def _note(message: str, notes: list[str]) -> None:
    notes.append(message)
    _tell(f"note: {message}")


def _tell(message: str) -> None:
    print(f"wind-lib: {message}", file=sys.stderr)
