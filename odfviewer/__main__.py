"""`python -m odfviewer` is the same as `odfviewer`."""

import sys

from odfviewer.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
