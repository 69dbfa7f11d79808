# Asks for the version REQUEST, and writes where the headers are. It needs no compiler, so it is quick.
cmake_minimum_required(VERSION 3.19)
project(find NONE)
find_package(regopt ${REQUEST} QUIET NO_DEFAULT_PATH PATHS "${WHERE}")
set(answer refused)
if(regopt_FOUND)
  get_target_property(answer regopt::regopt INTERFACE_INCLUDE_DIRECTORIES)
endif()
file(WRITE "${CMAKE_BINARY_DIR}/answer" "${answer}")
