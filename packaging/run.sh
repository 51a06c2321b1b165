#!/usr/bin/env bash
# Install whatever is missing, then run odfviewer with these arguments.
set -eo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
set_up all
export ODFVIEWER_LAUNCHER=$root/packaging/run.sh  # for "Copy command line"
exec odfviewer "$@"
