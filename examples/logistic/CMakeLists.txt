find_path(LIBCSV_INCLUDE_DIR csv.h)
find_library(LIBCSV_LIBRARY csv)
if(NOT LIBCSV_INCLUDE_DIR OR NOT LIBCSV_LIBRARY)
  message(FATAL_ERROR "The logistic program needs libcsv (libcsv-dev); or set SAGALD_BUILD_EXAMPLES=OFF")
endif()

# The three units share few headers, so they are quicker to build side by side than as one.
sagald_program(logistic running/engine.cpp main.cpp command_line.cpp)
set_target_properties(logistic PROPERTIES UNITY_BUILD OFF)
set_source_files_properties(command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O1)
target_include_directories(logistic PRIVATE .)
target_include_directories(logistic SYSTEM PRIVATE "${LIBCSV_INCLUDE_DIR}")
target_link_libraries(logistic PRIVATE CLI11::CLI11 "${LIBCSV_LIBRARY}")
