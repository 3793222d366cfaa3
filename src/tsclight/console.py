"""How a command speaks to the user: messages on stderr, and errors without a traceback."""

import errno
import io
import logging
import os
import re
import sys
from collections.abc import Callable

from tsclight.errors import TsclightError

INTERRUPTED = 130  # the shell's exit status for Ctrl-C
NO_READER = 141  # and for SIGPIPE
_NO_MEMORY = re.compile("can't allocate memory|not enough memory|out of memory|size calculation overflowed")
"""In torch's words."""


class _Messages(logging.Handler):
    """Write each record to whatever ``sys.stderr`` is by then, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        label = "" if record.levelno < logging.WARNING else f"{record.levelname.lower()}: "
        try:  # a forked rank may have inherited tqdm's lock from a thread that held it
            tqdm.write(label + self.format(record), file=sys.stderr, nolock=True)
        except OSError:  # nobody is listening, or the disk is full: no reason to end a run
            self.handleError(record)


def _show_messages() -> None:
    logger = logging.getLogger("tsclight")
    if not any(isinstance(handler, _Messages) for handler in logger.handlers):
        logger.addHandler(_Messages())
        if logger.level == logging.NOTSET:
            logger.setLevel(logging.INFO)


def exit_status(command: Callable[[], int]) -> int:
    """Run a command with its messages shown, and turn a user's mistake or Ctrl-C into an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # an ASCII console cannot show × or a user's ids
    _show_messages()
    try:
        return command()
    except TsclightError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # such as 'tsclight list | head'
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return NO_READER
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not _NO_MEMORY.search(str(error)):
            raise
        advice = "Lower the number of episodes, or the size of the batches or of the network"
        print(f"error: There is not enough memory. {advice}. {error}".strip(), file=sys.stderr)
        return 1
    except OSError as error:  # from a library, or from the output itself
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        print(f"error: cannot write {error.filename or 'a file'}: {error.strerror}.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
