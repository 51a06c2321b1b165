#!/usr/bin/env bash
# Install whatever is missing, then run the tests on a virtual display. Arguments go to pytest.
set -eo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
tools=()
command -v xvfb-run >/dev/null || tools+=(xvfb)
command -v xauth >/dev/null || tools+=(xauth)
set_up dev "${tools[@]}"
cd "$root"
unset WAYLAND_DISPLAY
QT_QPA_PLATFORM=xcb exec xvfb-run --auto-servernum --server-args='-screen 0 2800x1700x24 -noreset' \
    python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile "$@"
