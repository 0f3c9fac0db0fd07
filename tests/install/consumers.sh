# shellcheck shell=bash
# Builds and runs hosts, outside the checkout, against an install. For check and check-clone.
set -euo pipefail
here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
root=$(realpath "$here/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset LD_LIBRARY_PATH PARAFLUX_LIBRARY PYTHONPATH

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# Shows what a command printed only if it fails.
quietly() {
  "$@" >"$work/log" 2>&1 || {
    cat "$work/log" >&2
    fail "$*"
  }
}

# expect_peak WHAT COMMAND... wants exp(-pi^2 / 10) = 0.372708 from the command.
expect_peak() {
  quietly "${@:2}"
  grep -q '0\.3727[01]' "$work/log" || fail "$1 printed: $(cat "$work/log")"
  echo "ok: $1"
}

# cmake_consumer PREFIX LANGUAGE
cmake_consumer() {
  cp -r "$here/$2" "$1/share/paraflux/examples/$2"/shortest.* -t .
  mv shortest.* "$2"
  CXX=false quietly cmake -S "$2" -B "$2/build" -DCMAKE_PREFIX_PATH="$1"
  grep -qF "paraflux_DIR:PATH=$1/" "$2/build/CMakeCache.txt" || fail "another paraflux was found"
  quietly cmake --build "$2/build"
  expect_peak "$2 by find_package" "$2/build/shortest"
}

# pkg_config_consumer PREFIX PACKAGE COMPILER SOURCE
pkg_config_consumer() {
  local file words
  file=$(find "$1"/lib* -maxdepth 3 -name "$2.pc" -print -quit)
  words=$(PKG_CONFIG_LIBDIR=$(dirname "$file") pkg-config --cflags --libs "$2")
  eval "words=($words)" # pkg-config escapes spaces as a shell does
  quietly "$3" "$4" "${words[@]}" -o by_pkg_config
  expect_peak "$4 by pkg-config" ./by_pkg_config
}

write_problem() {
  cat >heat.toml <<PROBLEM
mesh = { shape = "box", cells = [32] }
equation = { flux = "p", initial = "sin(pi * x)" }
time.end = 0.1
report.peak.at = [0.5]
PROBLEM
}

# check_consumers PREFIX BUILD
check_consumers() {
  local prefix=$1 julia python
  cd "$(mktemp -d -p "$work")"
  write_problem
  expect_peak "the command" "$prefix/bin/paraflux" run heat.toml --json --set output.plot=heat.png
  # A slim system may be set to drop the docs of packages.
  if [ "$prefix" != /usr ]; then quietly "$here/check-links" "$prefix"/share/doc/paraflux/*.md; fi
  cmake_consumer "$prefix" c
  pkg_config_consumer "$prefix" paraflux cc c/shortest.c

  if [ -n "$(find "$prefix"/lib* -maxdepth 2 -name libparaflux_fortran.a)" ]; then
    cmake_consumer "$prefix" fortran
    pkg_config_consumer "$prefix" paraflux-fortran "${FC:-gfortran}" fortran/shortest.f90
  else
    [ "${CI:-}" != true ] || fail "CI needs a Fortran compiler"
    echo "skipped: Fortran"
  fi

  if python=$("$root/tools/find-python" numpy); then
    PYTHONPATH="$prefix/lib/python3/dist-packages" expect_peak Python "$python" \
      "$prefix/share/paraflux/examples/python/shortest.py"
  else
    [ "${CI:-}" != true ] || fail "CI needs NumPy"
    echo "skipped: Python"
  fi

  if julia=$("$root/tools/find-julia" "$2"); then
    JULIA_LOAD_PATH="$prefix/share/paraflux/julia:" JULIA_DEPOT_PATH="$PWD/depot:" expect_peak \
      Julia "$julia" --startup-file=no --compiled-modules=no --compile=min \
      "$prefix/share/paraflux/examples/julia/shortest.jl"
  else
    [ "${CI:-}" != true ] || fail "CI needs Julia"
    echo "skipped: Julia"
  fi
}
