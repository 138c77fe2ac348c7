# Sourced by the other scripts. Sets $root and $venv; ensure_environment [EXTRA] installs what is missing.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
venv=$root/.venv

is_recent_python() {
    "$1" -c 'import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1
}

find_python() {
    local candidate
    # From the project's root, so that pyenv reads .python-version.
    cd "$root" || return
    for candidate in ${PYTHON:+"$PYTHON"} python3.12 python3.13 python3.14 python3 python \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do
        if is_recent_python "$candidate"; then
            "$candidate" -c 'import sys; print(sys.executable)'
            return
        fi
    done
    echo "stockbayes needs Python 3.12 or later with its venv module, and none was found." >&2
    echo "Install it from python.org, or with 'pyenv install 3.12', 'brew install python@3.12' or" >&2
    echo "'apt install python3.12-venv'. To name an interpreter, set PYTHON=/path/to/python." >&2
    return 1
}

ensure_environment() {
    local extra=${1:-} python wanted
    if ! is_recent_python "$venv/bin/python"; then
        python=$(find_python) || exit 1
        "$python" -m venv --clear "$venv" || exit 1
    fi
    # The install is editable, so it is stale only if the requirements change or the folder moves.
    wanted="$root $(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)"
    if [ "$(cat "$venv/.installed-$extra" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing into $venv. This takes a few minutes, once." >&2
        "$venv/bin/python" -m pip install --quiet --compile --constraint "$root/constraints.txt" \
            --editable "$root${extra:+[$extra]}" >&2 || exit 1
        echo "$wanted" | tee "$venv/.installed-" >"$venv/.installed-$extra"
    fi
}
