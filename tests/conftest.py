"""Let the tests interrupt endless work, also in a background job, where a shell ignores Ctrl-C."""

import signal

signal.signal(signal.SIGINT, signal.default_int_handler)
