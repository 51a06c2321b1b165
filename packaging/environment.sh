# Sourced by run.sh and test.sh: installs what is missing, and puts the project's environment on PATH.
# ODFVIEWER_VENV moves the environment from .venv; PYTHON picks the interpreter that makes it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${ODFVIEWER_VENV:-$root/.venv}
python=${PYTHON:-python3}

# Print the Debian package of each library that Qt needs and this machine lacks.
missing_libraries() {
    [ "$(uname)" = Linux ] || return 0
    local known library package _
    known=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p)
    while read -r library package _; do
        [[ $library == \#* || $known == *"$library "* ]] || echo "$package"
    done <"$root/resources/system-libraries.txt"
    compgen -G '/usr/share/fonts/*/*' >/dev/null || echo fonts-liberation
}

# Print the packages of software OpenGL that this machine lacks. Without them, only the 3D pictures are missing.
missing_opengl() {
    command -v dpkg-query >/dev/null || return 0
    local package
    for package in libegl-mesa0 libgl1-mesa-dri; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] || echo "$package"
    done
}

install_packages() {
    [ $# -gt 0 ] || return 0
    local as_root=()
    if [ "$(id -u)" != 0 ]; then
        as_root=(sudo)
        [ -t 0 ] || as_root=(sudo -n)
    fi
    echo "Installing system packages: $*" >&2
    if command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null; then
        "${as_root[@]}" apt-get update -qq >&2 || true  # one broken source need not stop the rest
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2 && return
    fi
    printf 'They could not be installed from here. Run this, or ask an administrator to, and start again:\n\n' >&2
    printf '    sudo apt-get update && sudo apt-get install -y %s\n\n' "$*" >&2
    exit 1
}

# set_up EXTRAS [DEBIAN_PACKAGE ...]
set_up() {
    local extras=$1 stamp
    shift
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        echo "odfviewer needs Python 3.11 or newer. Install it, or name it, as in: PYTHON=python3.12 $0" >&2
        exit 1
    fi
    local packages=("$@" $(missing_libraries))
    if [ ! -x "$venv/bin/pip" ] && ! "$python" -c 'import ensurepip' 2>/dev/null; then
        packages+=("$("$python" -c 'import sys; print("python%d.%d-venv" % sys.version_info[:2])')")
    fi
    install_packages "${packages[@]}"
    stamp=$venv/installed-$extras-$({ echo "$root"; cat "$root/pyproject.toml"; } | cksum | cut -d' ' -f1)
    if [ ! -e "$stamp" ]; then
        (install_packages $(missing_opengl)) || echo "Going on without them; the 3D view may be missing." >&2
        echo "Installing odfviewer and its libraries in $venv. This takes a minute or two, once." >&2
        [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root[$extras]" >&2
        touch "$stamp"
    fi
    PATH=$venv/bin:$PATH
}
