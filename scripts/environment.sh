# shellcheck shell=bash
# Sourced by the other scripts, which set $root. Makes .venv and keeps it in step with pyproject.toml.

venv="${root:?}/.venv"
# Without bytecode, the compiler would take twice as long to start. It is written inside the checkout only.
unset PYTHONDONTWRITEBYTECODE

find_python() {
    local candidate
    for candidate in "${PYTHON:-}" python3 python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "sprue: Python 3.11 or later is needed; install it, or name it in \$PYTHON" >&2
    return 1
}

# The stamp names the checkout, because an editable install does not survive a move.
is_installed() {
    local stamp="$venv/installed-$1" checkout
    [ -x "$venv/bin/python" ] && [ "$stamp" -nt "$root/pyproject.toml" ] &&
        read -r checkout <"$stamp" && [ "$checkout" = "$root" ]
}

# Usage: require_environment [EXTRA]
require_environment() {
    local extra="${1:-}"
    is_installed "$extra" && return
    (
        set -e
        if command -v flock >/dev/null; then flock 9; fi
        is_installed "$extra" && exit
        echo "sprue: setting up .venv"
        if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
            python=$(find_python)
            "$python" -m venv --clear "$venv"
        fi
        "$venv/bin/python" -m pip install --quiet --editable "$root${extra:+[$extra]}"
        "$venv/bin/python" -m compileall -q "$root/compiler" "$root/runtime"
        echo "$root" | tee "$venv/installed-" >"$venv/installed-$extra"
    ) 9<"$root/pyproject.toml" </dev/null >&2
}
