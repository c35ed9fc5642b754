# cmake -S . -B build -Dloopcore_DIR=$(loopcore config --cmake-dir) && cmake --build build
cmake_minimum_required(VERSION 3.18...3.30)
project(sunset LANGUAGES C)

find_package(loopcore CONFIG REQUIRED)
add_executable(sunset sunset.c)
target_link_libraries(sunset PRIVATE loopcore::loopcore)
