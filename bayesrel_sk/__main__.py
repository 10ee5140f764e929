"""``python -m bayesrel_sk`` is the `bayesrel` command."""

import sys

from bayesrel_sk._cli import main

if __name__ == "__main__":
    sys.exit(main())
