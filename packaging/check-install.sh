#!/usr/bin/env bash
# Install the last commit in each way that docs/install.md gives, outside the checkout, and use each install.
# Usage: check-install.sh FOLDER [wheel] [git] [tool] [lowest] [bundle]    (by default, all five)
# It needs uv, xvfb-run, xdotool and ImageMagick, and takes minutes. Figures and screenshots stay in FOLDER.
set -euo pipefail
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python=$(command -v "${PYTHON:-python3}")

fail() {
    echo "FAILED: $1" >&2
    exit 1
}

# Open the demo, photograph it and quit from the keyboard. This runs on a display of its own.
open_demo() {
    local window pid
    QT_QPA_PLATFORM=xcb "$1" 2>window.log &
    pid=$!
    if ! window=$(timeout 180 xdotool search --sync --onlyvisible --name '. odfviewer$'); then
        kill "$pid"
        return 1
    fi
    sleep 20  # for the panels, whose kernels are compiled on a first start
    import -window root window.png
    xdotool windowfocus --sync "$window" key ctrl+q
    timeout 60 tail --pid="$pid" -f /dev/null || kill "$pid"
    wait "$pid" && ! grep -q 'Traceback\|^odfviewer:' window.log
}

# use PROGRAM: as a new user, with no caches and no preferences.
use() (
    export XDG_CACHE_HOME=$PWD/cache XDG_CONFIG_HOME=$PWD/config
    unset PYTHONPATH NUMBA_CACHE_DIR WAYLAND_DISPLAY DISPLAY
    "$1" doctor >doctor.txt || fail "doctor; see $PWD/doctor.txt"
    for suffix in png pdf svg tif; do
        "$1" render sample:demo -o "demo.$suffix"
    done
    [ "$(identify -format %k demo.png)" -gt 1000 ] || fail "$PWD/demo.png shows no glyphs"
    "$1" render sample:bundles --layout 3d -o bundles.png || fail "the 3D view; see $PWD/doctor.txt"
    "$1" reconstruct sample:small_64D --method dti -o dti.mif.gz
    "$1" maps dti.mif.gz -o maps
    xvfb-run --auto-servernum --server-args='-screen 0 1600x900x24 -noreset' \
        bash -c "$(declare -f open_demo); open_demo \"\$0\"" "$1" || fail "the window; see $PWD/window.log"
)

check_wheel() {
    uv build --quiet --python "$python" --out-dir dist "$clone"  # by way of the source archive
    "$python" -m venv env
    env/bin/pip install --quiet dist/*.whl
    use "$PWD/env/bin/odfviewer"
}

check_git() {
    "$python" -m venv env
    env/bin/pip install --quiet "git+file://$clone"
    use "$PWD/env/bin/odfviewer"
}

check_tool() {
    UV_TOOL_DIR=$PWD/tools UV_TOOL_BIN_DIR=$PWD/bin uv tool install --quiet --python "$python" "$clone[all]"
    use "$PWD/bin/odfviewer"
}

check_lowest() {
    uv venv --quiet --python "$python" env
    uv pip install --quiet --python env --resolution lowest-direct "$clone[all]"
    uv pip freeze --quiet --python env | grep -v ^odfviewer >versions.txt
    uv pip install --quiet --python env --constraints versions.txt "$clone[test]"  # the test tools have no bounds
    use "$PWD/env/bin/odfviewer"
    local env=$PWD/env
    (cd "$clone" && PATH=$env/bin:$PATH QT_QPA_PLATFORM=xcb xvfb-run --auto-servernum \
        --server-args='-screen 0 2800x1700x24 -noreset' python -m pytest --quiet)
}

check_bundle() {
    uv venv --quiet --python "$python" env
    uv pip install --quiet --python env "$clone[all]" pyinstaller
    env/bin/pyinstaller --log-level WARN "$clone/packaging/odfviewer.spec"
    rm -rf env build  # the bundle must need neither
    local program=$PWD/dist/odfviewer/odfviewer
    use "$program"
    "$program" reconstruct sample:small_64D --method sfm -o sfm.nii
    (cd maps && XDG_CACHE_HOME=$PWD/../cache NUMBA_DEBUG_CACHE=1 "$program" render sample:demo -o again.png) >cache.log
    grep -q 'data loaded' cache.log && ! grep -q 'data saved' cache.log || fail "the bundle compiles at every start"
}

[ $# -gt 0 ] || fail "give an empty folder to work in"
mkdir -p "$1"
work=$(cd "$1" && pwd)
[ -z "$(ls -A "$work")" ] || fail "$work is not empty"
shift
[ $# -gt 0 ] || set -- wheel git tool lowest bundle
clone=$work/clone
git clone --quiet "$checkout" "$clone"
for way; do
    declare -F "check_$way" >/dev/null || fail "there is no check named $way"
    mkdir "$work/$way"
    cd "$work/$way"
    "check_$way"
    echo "passed: $way"
done
