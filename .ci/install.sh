# Sourced from the project's root by .ci/run and bench/run.

# install_tools REQUIREMENTS DEBIAN_PACKAGE...: installs what is missing, and puts .venv on the PATH.
install_tools() {
    local requirements=$1 package missing=() as_root=()
    shift
    if command -v dpkg-query >/dev/null; then
        for package in "$@"; do
            [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *'ok installed'* ]] || missing+=("$package")
        done
    else
        echo "This is not Debian; install the equivalents of these yourself: $*" >&2
    fi
    if ((${#missing[@]})); then
        [ "$(id -u)" = 0 ] || as_root=(sudo)
        "${as_root[@]}" apt-get update -qq
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
    [ -x .venv/bin/pip ] || python3 -m venv .venv
    .venv/bin/pip install --quiet --disable-pip-version-check -r "$requirements"
    export PATH="$PWD/.venv/bin:$PATH:/usr/sbin"
}
