"""``python -m mapower`` is the ``mapower`` command."""

import sys

from mapower.cli import main

if __name__ == "__main__":
    sys.exit(main())
