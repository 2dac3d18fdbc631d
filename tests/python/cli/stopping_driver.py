"""Run the command, and send this process a signal at the Nth call of a function.

Arguments: the function's dotted path, N, the signal's name, and then the command's own.
"""

import itertools
import os
import pkgutil
import signal
import sys

from voxmech._cli import main

target, when, name, *arguments = sys.argv[1:]
path, attribute = target.rsplit(".", 1)
owner, calls = pkgutil.resolve_name(path), itertools.count(1)
original = getattr(owner, attribute)


def interrupted(*args, **keys):
    if next(calls) == int(when) and os.environ.get("OMPI_COMM_WORLD_RANK", "1") == "1":
        os.kill(os.getpid(), signal.Signals[name])
    return original(*args, **keys)


setattr(owner, attribute, interrupted)
sys.exit(main(arguments))
