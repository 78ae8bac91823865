"""`python -m msjax`."""

import sys

from msjax._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
