#!/usr/bin/env bash
# Install whatever is missing, then run odfviewer with these arguments.
set -eo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
set_up all
compiled=$venv/compiled-$(grep -rl --null --include='*.py' 'kernel(' "$root/odfviewer" | xargs -0 cat | cksum | cut -d' ' -f1)
if [ ! -e "$compiled" ]; then
    echo "Compiling for this computer's processor, once." >&2
    python -m compileall -q "$root/odfviewer" >&2 || true
    python -m odfviewer.render.compile_ahead >&2 || true  # the window compiles whatever is missing
    touch "$compiled"
fi
export ODFVIEWER_LAUNCHER=$root/packaging/run.sh  # for "Copy command line"
exec odfviewer "$@"
