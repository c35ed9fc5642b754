# Builds the kernel, loopcore.numeric._kernel. If this fails, pyproject.toml installs without it.
cmake_minimum_required(VERSION 3.18...3.30)
project(loopcore LANGUAGES CXX)

if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "^(GNU|Clang|AppleClang)$")
  message(FATAL_ERROR "The kernel needs the vector types of GCC or Clang.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

set(KERNEL loopcore/numeric/kernel)
# Double-double arithmetic needs every operation rounded as written, whatever CXXFLAGS says.
set(KERNEL_FLAGS -O2 -fno-fast-math -ffp-contract=off -Wno-psabi)

nanobind_add_module(_kernel NOMINSIZE ${KERNEL}/module.cpp ${KERNEL}/plan.cpp)
target_compile_options(_kernel PRIVATE ${KERNEL_FLAGS})
target_link_options(_kernel PRIVATE -fno-fast-math)

# One copy of the engine for each instruction set; module.cpp chooses at run time.
function(add_engine isa)
  add_library(engine_${isa} OBJECT ${KERNEL}/engine.cpp ${KERNEL}/pass.cpp)
  target_compile_definitions(engine_${isa} PRIVATE LOOPCORE_ISA=${isa})
  target_compile_options(engine_${isa} PRIVATE ${KERNEL_FLAGS} ${ARGN})
  target_link_libraries(_kernel PRIVATE engine_${isa})
endfunction()

# The portable copy comes first: of an inline function that both use, the linker keeps the first.
add_engine(portable)

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" TARGET_IS_X86_64)
if(TARGET_IS_X86_64)
  add_engine(avx2 -mavx2 -mfma)
  target_compile_definitions(_kernel PRIVATE LOOPCORE_HAS_AVX2)
endif()

install(TARGETS _kernel LIBRARY DESTINATION loopcore/numeric)
