"""`python -m odfviewer` is the same as `odfviewer`."""

import os
import sys
from pathlib import Path

from odfviewer.cli.main import main

if __name__ == "__main__":
    if getattr(sys, "frozen", False) and os.environ.get("ODFVIEWER_DRAWING_PROCESS"):  # see render/volume/process.py
        from odfviewer.render.volume.vtk_side.__main__ import serve

        serve()
    elif getattr(sys, "frozen", False) and os.environ.get("ODFVIEWER_HDF5_PROCESS"):  # see io/formats/arrays/hdf5.py
        from odfviewer.io.formats.arrays import hdf5_process

        hdf5_process.serve(Path(sys.argv[1]))
    else:
        sys.exit(main())
