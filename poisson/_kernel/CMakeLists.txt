cmake_minimum_required(VERSION 3.18)
project(poisson_kernel LANGUAGES CXX)

option(POISSON_WERROR "Treat warnings as errors" OFF)
option(POISSON_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB evaluator CONFIGURE_DEPENDS evaluate*.cpp)
nanobind_add_module(_native NOMINSIZE NB_SUPPRESS_WARNINGS
  ${evaluator} cancellation.cpp forms.cpp integer.cpp memory.cpp module.cpp recurrences.cpp
  repack.cpp rounding.cpp runtime.cpp scale.cpp select.cpp sort.cpp sum.cpp terms.cpp
  product/dense_index.cpp product/moduli.cpp product/multiply.cpp product/operand.cpp product/plan.cpp
  product/residues.cpp product/slice.cpp product/split.cpp)
target_link_libraries(_native PRIVATE Threads::Threads)

# Fused multiply-adds would make float results differ from one processor to the next.
target_compile_options(_native PRIVATE -Wall -Wextra -Wshadow -Wconversion -ffp-contract=off)
if(POISSON_WERROR)
  target_compile_options(_native PRIVATE -Werror)
endif()
if(POISSON_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(_native PRIVATE ${sanitizers} -O1 -g -D_GLIBCXX_ASSERTIONS)
  target_link_options(_native PRIVATE ${sanitizers})
endif()

install(TARGETS _native LIBRARY DESTINATION poisson/_kernel)
