"""`python -m hybrid` is the command `hybrid`."""

import sys

from hybrid._cli import main

if __name__ == "__main__":  # worker processes import this module too
    sys.exit(main())
