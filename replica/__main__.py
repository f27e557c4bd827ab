"""`python -m replica`."""

import sys

from replica.cli import main

if __name__ == "__main__":
    sys.exit(main())
