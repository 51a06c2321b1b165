#!/usr/bin/env bash
# Add odfviewer to this user's application menu and to "Open with". It needs no root rights.
# Usage: install-desktop.sh [PROGRAM | --remove]
# PROGRAM is by default the odfviewer on PATH, or else the one that run.sh installed.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
share=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$share/applications/odfviewer.desktop
icon=$share/icons/hicolor/scalable/apps/odfviewer.svg
types=$share/mime/packages/odfviewer.xml

fail() {
    echo "$1" >&2
    exit 2
}

# refresh TOOL FOLDER DEBIAN_PACKAGE
refresh() {
    [ -d "$2" ] || return 0
    if command -v "$1" >/dev/null; then
        "$1" "$2"
    else
        echo "File types stay as they were, since $1 is missing. Install $3 and run this again." >&2
    fi
}

if [ "${1:-}" = --remove ]; then
    rm -f "$entry" "$icon" "$types"
    echo "Removed odfviewer from the application menu."
else
    program=${1:-$(command -v odfviewer || echo "${ODFVIEWER_VENV:-${here%/*}/.venv}/bin/odfviewer")}
    [[ -f $program && -x $program ]] || fail "There is no program $program. Install odfviewer, or give its path."
    program=$(cd "$(dirname "$program")" && pwd)/$(basename "$program")
    [[ $program != *[\"\`\$\\%]* ]] || fail "A desktop entry cannot start $program. Move it to a plainer path."
    mkdir -p "${entry%/*}" "${icon%/*}" "${types%/*}"
    { grep -v '^Exec=' "$here/odfviewer.desktop"; echo "Exec=\"$program\" %F"; } >"$entry"
    cp "$here/../resources/icons/odfviewer.svg" "$icon"
    cp "$here/odfviewer-mime.xml" "$types"
    touch "$share/icons/hicolor"  # which makes desktops drop their cache of icons
    echo "Added $program to the application menu."
fi
refresh update-mime-database "$share/mime" shared-mime-info
refresh update-desktop-database "$share/applications" desktop-file-utils
