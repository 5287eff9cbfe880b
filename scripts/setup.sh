# Sourced by demo.sh and test.sh: makes .venv at the top of the checkout, and installs graphbc with the given extra.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

install_with() {
    local python=${PYTHON:-python3} stamp="$root/.venv/installed-$1"
    if [[ ! -x $root/.venv/bin/pip ]]; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
            { echo "graphbc needs Python 3.11 or later. Name one, as in: PYTHON=python3.12 $0" >&2; exit 1; }
        "$python" -m venv "$root/.venv"
    fi
    export PATH="$root/.venv/bin:$PATH"
    if ! cmp -s "$root/pyproject.toml" "$stamp"; then
        echo "Installing graphbc[$1] into $root/.venv" >&2
        pip install --quiet --editable "$root[$1]"
        cp "$root/pyproject.toml" "$stamp"
    fi
}
