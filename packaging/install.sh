#!/bin/sh
# install.sh install|uninstall: the recipe of those two goals. install.mk sets its variables.
# It uses only the tools and options that both Linux and macOS have.
set -eu

# Prints a path in full, without "." and "..". It need not exist, so links are not followed.
# Some shells leave the tilde in `make PREFIX=~/x` alone.
absolute() {
  case $1 in
    \~ | \~/*) path=$HOME${1#?} ;;
    /* | '') path=$1 ;;
    *) path=$PWD/$1 ;;
  esac
  printf '%s\n' "$path" | awk -F / '{
    for (i = 1; i <= NF; i++)
      if ($i == "..") { if (depth) depth-- } else if ($i != "" && $i != ".") parts[++depth] = $i
    for (i = 1; i <= depth; i++) printf "/%s", parts[i]
  }'
}

# relative FROM TO: the way from one absolute directory to another.
relative() {
  from=$1/ to=$2/ up=
  while [ "${to#"$from"}" = "$to" ]; do
    from=${from%/*/}/ up=../$up
  done
  printf '%s\n' "$up${to#"$from"}"
}

# A directory as regopt.pc writes it: from ${prefix} if it is inside, so that both can be moved.
for_pkg_config() {
  case $1/ in
    "$prefix"/*) printf '%s\n' "\${prefix}${1#"$prefix"}" ;;
    *) printf '%s\n' "$1" ;;
  esac | without_comment
}

without_comment() { sed 's/#/\\#/g'; }

# Replaces each @NAME@ by that variable of the environment, whose text is taken literally.
fill_in() {
  awk '{
    while (match($0, /@[A-Z_]+@/)) {
      printf "%s%s", substr($0, 1, RSTART - 1), ENVIRON[substr($0, RSTART + 1, RLENGTH - 2)]
      $0 = substr($0, RSTART + RLENGTH)
    }
    print
  }' "$1"
}

prefix=$(absolute "$REGOPT_PREFIX")
libdir=$(absolute "$REGOPT_LIBDIR")
includedir=$(absolute "$REGOPT_INCLUDEDIR")
# The directories that are written to now.
stage=$(absolute "$REGOPT_DESTDIR")
lib=$stage$libdir include=$stage$includedir
descriptions='pkgconfig/regopt.pc cmake/regopt/regopt-config.cmake cmake/regopt/regopt-config-version.cmake'

install_libraries() {
  install -m 644 "$PACKAGE/libregopt.a" "$lib/"
  install -m 755 "$PACKAGE/$SHARED" "$lib/"
  ln -sf "$SHARED" "$lib/$SONAME"
  ln -sf "$SONAME" "$lib/$LINK_NAME"
  # A program on macOS looks for a library at the path that is recorded in the library.
  case $SHARED in *.dylib) install_name_tool -id "$libdir/$SONAME" "$lib/$SHARED" ;; esac
}

install_descriptions() {
  PC_PREFIX=$(printf '%s\n' "$prefix" | without_comment)
  PC_LIBDIR=$(for_pkg_config "$libdir")
  PC_INCLUDEDIR=$(for_pkg_config "$includedir")
  LIB_TO_INCLUDE=$(relative "$libdir" "$includedir")
  POINTER_SIZE=$($CC -dM -E -x c /dev/null | awk '$2 == "__SIZEOF_POINTER__" { print $3 }')
  [ -n "$POINTER_SIZE" ] || { echo "$CC did not give the size of a pointer." >&2; exit 1; }
  export PC_PREFIX PC_LIBDIR PC_INCLUDEDIR LIB_TO_INCLUDE POINTER_SIZE
  export LIBDIR="$libdir" INCLUDEDIR="$includedir"
  for file in $descriptions; do
    fill_in "packaging/${file##*/}.in" > "$lib/$file"
    chmod 644 "$lib/$file"
  done
}

newline='
'
case $1:$REGOPT_PREFIX$REGOPT_LIBDIR$REGOPT_INCLUDEDIR in
  install:*[\"\\]* | install:*\$\{* | install:*"$newline"*)
    echo "pkg-config cannot describe a directory that has \", \\, \${ or a line break in its name." >&2
    exit 1
    ;;
  install:*)
    (umask 022 && mkdir -p "$include/" "$lib/pkgconfig" "$lib/cmake/regopt")
    install -m 644 include/* "$include/"
    install_libraries
    install_descriptions
    echo "Installed regopt $VERSION in $lib and $include."
    ;;
  uninstall:*)
    for header in include/*; do rm -f "$include/${header##*/}"; done
    for file in libregopt.a "$LINK_NAME" "$SONAME" "$SHARED" $descriptions; do rm -f "$lib/$file"; done
    [ ! -d "$lib/cmake/regopt" ] || rmdir "$lib/cmake/regopt"
    ;;
  *) echo "usage: install.sh install|uninstall" >&2; exit 2 ;;
esac
