"""`python -m meetpass` is the `meetpass` command."""

import sys

from meetpass.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
