# What the trials share. Each starts in an empty folder, $trial, beside the project's wheel and a
# run made on this machine. Systems and compiled code are kept in $kept for the next time.
set -euo pipefail
# The trial's mounts and processes are its own, so they go when it ends, however it ends.
[[ ${IS_UNSHARED-} ]] || IS_UNSHARED=1 exec unshare --pid --kill-child --mount-proc "$0" "$@"

project=$(cd "$(dirname "$0")/.." && pwd)
bin=${BIN:-$project/.venv/bin}
kept=${PLATFORMS_DIR:-$project/.platforms}
name=$(basename "$0")
trial=$kept/trials/$name
commit=$(git -C "$project" describe --always --dirty)
unset "${!VITALICIA_@}" PYTHONPATH
index=${PIP_INDEX_URL:-$("$bin/python" -m pip config get global.index-url 2>/dev/null || true)}
[[ -z $index ]] || export PIP_INDEX_URL=$index UV_DEFAULT_INDEX=$index

rm -rf "$trial" && mkdir -p "$trial" && cd "$trial"
exec 3>&1 >log 2>&1
set -Ex
trap 'tail -n 40 "$trial/log" >&3; echo "$name: failed; see $trial/log" >&3' ERR

# debian FOLDER OPTION...: Debian 13 in $kept/FOLDER, from the mirror that apt uses.
debian() {
    local root=$kept/$1 mirrors
    [[ ! -d $root ]] || return 0
    mirrors=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian')
    rm -rf "$root.unfinished"
    mmdebstrap "${@:2}" trixie "$root.unfinished" "${mirrors%%$'\n'*}"
    mv "$root.unfinished" "$root"
}

# A system like that of the official Python images.
debian_with_python() {
    debian debian --variant=apt \
        --include=python3,python3-venv,python-is-python3,ca-certificates,passwd
}

# share ROOT: let a process whose root is that folder see the devices and the trial's files.
share() {
    mkdir -p "$kept/cache"
    for folder in /dev /proc "$trial" "$kept/cache"; do
        mkdir -p "$1$folder" && mount --rbind "$folder" "$1$folder"
    done
}

# install FOLDER OPTION...: the wheel and its locked dependencies, for the platform in the options.
install() {
    "$bin/uv" pip install --quiet --python "$bin/python" --only-binary :all: --target "$@" \
        --constraint "$trial/requirements.lock" "$trial"/wheel/*.whl
}

# A pip.conf with this machine's index and certificates, for a pip that runs in another system.
install_settings() {
    cp "${PIP_CERT:-/etc/ssl/certs/ca-certificates.crt}" "$trial/certificates.crt"
    printf '[global]\ncert = %s\n%s\n' "$trial/certificates.crt" "${index:+index-url = $index}"
}

here() { PYTHONPATH=$trial/installed-here "$bin/python" -m vitalicia "$@"; }

close=(sample/portfolio.parquet --basis sample/basis.toml --date 2025-12-31
    --chunk-size 1000 --cashflows --process-risk)

# same_figures RUN [EXPECTED]: fail unless the run's figures are this machine's.
tolerance=0
same_figures() {
    "$bin/python" "$project/platforms/same_figures.py" "${2:-$trial/expected}" "$1" "$tolerance"
}

# wait_for COMMAND...: repeat it until it succeeds, for up to ten minutes.
wait_for() {
    local until=$((SECONDS + 600))
    until "$@"; do ((SECONDS < until)) && sleep 1 || return 1; done
}

passed() { echo "$name: the same figures, to within $tolerance euros, at commit $commit." >&3; }

cp "$project/requirements.lock" .
"$bin/python" -m build --wheel --no-isolation --outdir wheel "$project"
install installed-here --no-deps
here sample --policies 3000
here run "${close[@]}" --out expected
