"""Run the command line as ``python -m expgof``."""

import sys

from expgof._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
