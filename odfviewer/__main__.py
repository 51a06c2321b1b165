"""`python -m odfviewer` is the same as `odfviewer`."""

import os
import sys

from odfviewer.cli.main import main

if __name__ == "__main__":
    if getattr(sys, "frozen", False) and os.environ.get("ODFVIEWER_DRAWING_PROCESS"):  # see render/volume/process.py
        from odfviewer.render.volume.vtk_side.__main__ import serve

        serve()
    sys.exit(main())
