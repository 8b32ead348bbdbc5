# Installs what is missing: Debian's packages, and a few optional tools from conda-forge.

# Debian's Python packages are seen by this one, which may not be the first on PATH.
export PYTHON=/usr/bin/python3
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/ringd

say() { echo "dev: $*" >&2; }

die() {
  say "$@"
  exit 1
}

# Prints the words of the named groups in packages.txt.
listed_in() {
  local group
  for group in "$@"; do
    awk -v group="$group" '$1 == group { for (i = 2; i <= NF; i++) print $i }' scripts/packages.txt
  done
}

# Installs the Debian packages of the named groups.
need() {
  if ! command -v dpkg-query >/dev/null; then
    say "this is not Debian, so install your system's equivalents of: $(listed_in "$@" | xargs)"
    return
  fi
  local missing
  mapfile -t missing < <(comm -23 <(listed_in "$@" | sort -u) <(
    dpkg-query -W -f '${db:Status-Abbrev} ${Package}\n' | awk '$1 == "ii" { print $2 }' | sort -u
  ))
  ((${#missing[@]} > 0)) || return 0
  if ((EUID == 0)); then
    say "installing ${missing[*]}"
    bash scripts/apt-install.sh "${missing[@]}" >&2
    return
  fi
  command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
  say "asking sudo to run scripts/apt-install.sh, which installs these Debian packages and starts"
  say "none of their services: ${missing[*]}"
  sudo bash scripts/apt-install.sh "${missing[@]}" >&2
}

# Puts conda-forge's builds of a group on PATH, if micromamba is there to fetch them.
want_from_conda() {
  local package
  for package in $(listed_in "$@"); do
    local prefix=$CACHE/tools/$package
    if [[ ! -d $prefix/bin ]] && command -v micromamba >/dev/null; then
      say "installing $package"
      micromamba create -q -y -p "$prefix" -c conda-forge "$package" >&2 || rm -rf "$prefix"
    fi
    PATH=$PATH:$prefix/bin
  done
}

# Whether an optional tool is there. CI may not do without one.
have() {
  command -v "$1" >/dev/null && return
  [[ ${CI:-} != true ]] || die "$1 is missing, and CI skips nothing"
  say "skipped what needs $1, which is missing"
  return 1
}

# Calls each function whose name has this prefix: the clients' steps, in scripts/clients.
run_steps() {
  local step
  for step in $(compgen -A function "$1" || true); do "$step"; done
}
