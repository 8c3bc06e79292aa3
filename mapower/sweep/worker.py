"""A local worker: it reads a study and then tasks, and answers each with a line of JSON."""

import json
import os
import sys
import threading
import time
from typing import Any

from mapower.sweep.study import Study


def _die_with(parent: int) -> None:
    """Leave in the middle of a long solve, if the sweep is killed and cannot say so."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def main() -> None:
    """Serve until standard input closes."""
    threading.Thread(target=_die_with, args=[os.getppid()], daemon=True).start()
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a solver prints is not an answer

    def answer(value: Any) -> None:
        try:
            print(json.dumps(value), file=answers, flush=True)
        except BrokenPipeError:
            os._exit(1)

    for settings in sys.stdin:
        study = Study(**json.loads(settings))
        answer("ready")
        for task in sys.stdin:
            try:
                answer(study.row(*json.loads(task)))
            except ImportError as error:
                answer(str(error))


if __name__ == "__main__":
    main()
