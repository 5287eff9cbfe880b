#!/usr/bin/env bash
# Usage: scripts/test.sh [PYTEST-ARGUMENT...]
# Installs graphbc with its development tools, and runs the linters and the tests.
set -euo pipefail
source "$(dirname "$0")/setup.sh"
install_with dev

[[ -z ${GRAPHBC_TEST_DATA:-} ]] || GRAPHBC_TEST_DATA=$(cd "$GRAPHBC_TEST_DATA" && pwd)
cd "$root"
ruff check .
ruff format --check .
mypy
lint-imports --no-cache
pytest -n 2 "$@"
