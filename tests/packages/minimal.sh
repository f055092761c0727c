#!/bin/bash
# Runs within the minimal Debian of `./run matrix minimal`, which has the sources in /source and wheels in /wheels.
set -euo pipefail
if command -v cc c++ gcc clang || ldconfig -p | grep -i openvdb; then
    echo "This system is not minimal." >&2
    exit 1
fi
export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels/downloads

SECONDS=0
python3 -m venv /opt/alone
/opt/alone/bin/pip install -q /wheels/*.whl
echo "minimal: the wheel and NumPy were installed in $SECONDS s"
((SECONDS < 60))

mkdir /work
cd /work
ln -s /source/examples .
sed -n '/^    \(vdbtools\|python3\) /p' /source/README.md | PATH=/opt/alone/bin:$PATH bash -eo pipefail >/dev/null
echo "minimal: the README's commands ran"

# Only now come the programs that judge our files in the tests, OpenVDB's among them.
apt-get update -qq
sed -n 's/^test: *//p' /source/packages.txt | tr ' ' '\n' | grep -v -- '-dev$' |
    DEBIAN_FRONTEND=noninteractive xargs apt-get install -y -qq --no-install-recommends python3-pytest-xdist >/dev/null
python3 -m venv --system-site-packages /opt/tests
/opt/tests/bin/pip install -q /wheels/*.whl /wheels/extras/*.whl -r /source/requirements-dev.txt
cd /source/tests
VDBTOOLS=/opt/tests/bin/vdbtools /opt/tests/bin/python -m pytest -q -n "$(nproc)" --dist loadfile cli python
