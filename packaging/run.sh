#!/usr/bin/env bash
# Install whatever is missing, then run odfviewer with these arguments.
set -eo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
set_up sfm,large
exec odfviewer "$@"
