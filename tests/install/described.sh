#!/usr/bin/env bash
# What pkg-config and CMake are told: the versions that are accepted, and the paths in odd layouts.
. tests/install/common.sh
version=$1

# Usage: cmake_says EXPECTED PREFIX [CMAKE_OPTION...], where EXPECTED is the include path or "refused".
cmake_says() {
  local expected=$1 where=$2 said
  shift 2
  rm -rf "$scratch/out"
  cmake -S tests/install/find -B "$scratch/out" -DWHERE="$where" "$@" > /dev/null
  said=$(< "$scratch/out/answer")
  [ "$said" = "$expected" ] || fail "CMake, in $where with ($*), says $said and not $expected"
}

# Usage: pkg_config_says INCLUDEDIR LIBDIR. It escapes its output for a shell, which `read` undoes.
pkg_config_says() {
  local flags
  # shellcheck disable=SC2162
  LC_ALL=C read -a flags <<< "$(PKG_CONFIG_LIBDIR=$2/pkgconfig PKG_CONFIG_PATH='' pkg-config --cflags --libs regopt)"
  [[ ${flags[0]} == "-I$1" && ${flags[1]} == "-L$2" ]] || fail "pkg-config, in $2, says ${flags[*]}"
  [[ -f $1/regopt.h && -f $2/libregopt.so ]] || fail "$1 or $2 lacks its files"
}

plain=$scratch/plain
quiet_make install PREFIX="$plain"
for request in 0.0.1 "$version" "$version;EXACT" "0.0.1...$version" "$version...<9999"; do
  cmake_says "$plain/include" "$plain" -DREQUEST="$request"
done
for request in 9999 '0.0.1;EXACT' "0.0.1...<$version" '0.0.1...<0.1' 0.0.1...0.0.9 9998...9999; do
  cmake_says refused "$plain" -DREQUEST="$request"
done
pointer=$(($(getconf LONG_BIT) / 8))
cmake_says "$plain/include" "$plain" -DCMAKE_SIZEOF_VOID_P=$pointer
cmake_says refused "$plain" -DCMAKE_SIZEOF_VOID_P=$((pointer == 8 ? 4 : 8))

# A lib that links out of the prefix, and one that links into it, before and after a move.
mkdir -p "$scratch"/{linked,disk/libraries,outer}
ln -s "$scratch/disk/libraries" "$scratch/linked/lib"
quiet_make install PREFIX="$scratch/linked"
cmake_says "$scratch/linked/include" "$scratch/linked"
cmake_says "$scratch/linked/include" "$scratch/disk/libraries/cmake"
pkg_config_says "$scratch/linked/include" "$scratch/linked/lib"
mv "$scratch/linked" "$scratch/moved"
cmake_says "$scratch/moved/include" "$scratch/moved"
ln -s usr/lib "$scratch/outer/lib"
mv "$plain" "$scratch/outer/usr"
cmake_says "$scratch/outer/usr/include" "$scratch/outer"

for name in 'R&D' 'a b' "it's #1" 'a|b,c' '@VERSION@ é*' '`id` 5%'; do
  quiet_make install PREFIX="$scratch/$name/"
  pkg_config_says "$scratch/$name/include" "$scratch/$name/lib"
  cmake_says "$scratch/$name/include" "$scratch/$name"
  quiet_make uninstall PREFIX="$scratch/$name/"
  [ -z "$(find "$scratch/$name" ! -type d)" ] || fail "uninstall left files in $name"
done
! quiet_make install PREFIX="$scratch/a\"b" 2> /dev/null || fail "a quote in PREFIX was accepted"
[ ! -e "$scratch/a\"b" ] || fail "a refused installation left files"

# Usage: installs_to INCLUDEDIR LIBDIR VARIABLE=VALUE... A stage keeps a fault out of /usr/local.
installs_to() {
  local stage=$scratch/stage
  rm -rf "$stage"
  quiet_make install DESTDIR="$stage" "${@:3}"
  [[ -f $stage$1/regopt.h && -f $stage$2/libregopt.so ]] || fail "${*:3} did not install to $1 and $2"
  cmake_says "$stage$1" "$stage$2/cmake"
}
installs_to /p/include /p/lib prefix=/p
PREFIX=/other installs_to /p/include /e/lib prefix=/p exec_prefix=/e
installs_to /i /p/lib/arch prefix=/p libdir=/p/lib/arch includedir=/i
installs_to /p/i /l PREFIX=/p LIBDIR=/l INCLUDEDIR=/p/x/../i
installs_to /include /lib PREFIX=/
installs_to "$root/p/include" "$root/p/lib" PREFIX=p
installs_to "$HOME/p/include" "$HOME/p/lib" 'PREFIX=~/p'
echo "pkg-config and CMake find the right versions and directories."
