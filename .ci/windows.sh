#!/usr/bin/env bash
# Install the wheel on a Windows Python, and use it under Wine. Needs Debian and micromamba.
# A folder may be named, to keep Python and Wine's settings for the next run.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
work=$(realpath "${1:-$scratch}")
export WINEPREFIX="$work/prefix" WINEDEBUG=-all LC_ALL=C.UTF-8
wine=/usr/lib/wine/wine64
trap '/usr/lib/wine/wineserver -k 2>/dev/null || true; rm -rf "$scratch"' EXIT # ends this prefix alone
mkdir -p "$work" && cd "$work"

if [ ! -x $wine ] || ! command -v x86_64-w64-mingw32-ld >/dev/null; then
    apt-get update -qq
    apt-get install -qq -y --no-install-recommends wine wine64 binutils-mingw-w64-x86-64 >/dev/null
fi
[ -d uv ] || micromamba create -q -y -p "$work/uv" -c conda-forge uv
[ -d winpy ] || micromamba create -q -y -p "$work/winpy" --platform win-64 -c conda-forge python=3.11
rm -rf dist
uv/bin/uv build -q --wheel --out-dir dist "$root"
uv/bin/uv pip install -q --python-platform x86_64-pc-windows-msvc --python-version 3.11 \
    --only-binary :all: --target winpy/Lib/site-packages --reinstall-package pvakit \
    dist/*.whl pytest hypothesis pypdf

if [ ! -d prefix ]; then
    WINEDLLOVERRIDES='mscoree,mshtml=' $wine winecfg -v win10
    # Wine 8 lacks the library from which Rust wheels take random numbers. Forward its one function.
    printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >random.def
    echo | x86_64-w64-mingw32-as -o empty.o
    x86_64-w64-mingw32-ld --shared -e 0 -o prefix/drive_c/windows/system32/bcryptprimitives.dll \
        empty.o random.def
fi
export WINEDLLOVERRIDES='ucrtbase=n,b;winedbg.exe=d' # numpy needs the real C runtime
export WINEPATH="Z:$work/winpy;Z:$work/winpy/Library/bin"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE # or every process would compile its imports anew
python() { # Wine needs a pipe at each end
    echo "[$SECONDS s] python $*"
    true | $wine "$work/winpy/python.exe" "$@" 2>&1 | cat
}

home="$WINEPREFIX/drive_c/OneDrive - Pêches & Océans"
rm -rf "$home" && mkdir "$home" && cd "$home"
cp "$root"/docs/examples/freshwater*.csv .
python -m pvakit init . --from freshwater.csv
sed -i -E 's/iterations: [0-9]+/iterations: 200/' reports/freshwater/study.yml

# Meanwhile, tests of files, locks and processes. They stand apart from the source, so use the wheel.
checks="$WINEPREFIX/drive_c/Tests - R&D é"
rm -rf "$checks" && mkdir "$checks" && cp -r "$root/tests" "$checks"
printf '[pytest]\nmarkers = slow\npythonpath = .\n' >"$checks/pytest.ini"
(
    cd "$checks"
    python -m pytest -q --import-mode=importlib --disable-warnings --basetemp scratch \
        tests/chapter/run/test_build.py tests/chapter/formats/test_quarto.py \
        tests/workspace/test_undo.py tests/test_parallel.py tests/cli/test_shell.py \
        -k "read_only or open_file or is_held_open or two_updates or cores or batch_file \
            or cannot_start or test_shell"
) >tests.log &

python -m pvakit build --format html --jobs 1
python -m pvakit update freshwater freshwater-new.csv
python -m pvakit build --jobs 2
python -m pvakit diff freshwater | tee diff.txt
grep -q escapement diff.txt
for kind in html docx pdf; do test -s reports/freshwater/_output/chapter.$kind; done
wait $! || { cat tests.log && exit 1; }
cat tests.log
echo "[$SECONDS s] Passed on a Windows Python."
