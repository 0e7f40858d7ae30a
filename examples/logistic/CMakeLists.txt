find_path(LIBCSV_INCLUDE_DIR csv.h)
find_library(LIBCSV_LIBRARY csv)
find_path(UTF8PROC_INCLUDE_DIR utf8proc.h)
find_library(UTF8PROC_LIBRARY utf8proc)
if(NOT (LIBCSV_INCLUDE_DIR AND LIBCSV_LIBRARY AND UTF8PROC_INCLUDE_DIR AND UTF8PROC_LIBRARY))
  message(FATAL_ERROR "The logistic program needs libcsv and utf8proc (libcsv-dev, libutf8proc-dev); "
                      "or set SAGALD_BUILD_EXAMPLES=OFF")
endif()

# Adds the sources to `units` as one, so that the headers that they share are compiled once.
function(logistic_unit name)
  list(TRANSFORM ARGN REPLACE ".+" "#include \"\\0\"\n" OUTPUT_VARIABLE lines)
  string(JOIN "" text ${lines})
  file(GENERATE OUTPUT ${name}.cpp CONTENT "${text}")
  set(units ${units} "${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp" PARENT_SCOPE)
endfunction()

# Only the samplers and what is done for each row repay an optimiser's time. Those units come first: they take
# longest to build, and of an inline function the linker keeps the first copy.
set(units engines/sparse.cpp engines/dense.cpp engines/vector.cpp)
logistic_unit(for_each_row reading/reader.cpp coding/coder.cpp coding/design.cpp running/fit.cpp
              scoring/forecaster.cpp checking/rows.cpp checking/predictive.cpp)
logistic_unit(for_each_run main.cpp coding/survey.cpp coding/transfer.cpp running/results.cpp running/stream.cpp
              saving/note.cpp checking/posterior.cpp scoring/figures.cpp)
sagald_program(logistic ${units} command_line.cpp)
set_target_properties(logistic PROPERTIES UNITY_BUILD OFF)
set_source_files_properties("${CMAKE_CURRENT_BINARY_DIR}/for_each_run.cpp" PROPERTIES COMPILE_OPTIONS -O1)
set_source_files_properties(command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
target_include_directories(logistic PRIVATE .)
target_include_directories(logistic SYSTEM PRIVATE "${LIBCSV_INCLUDE_DIR}" "${UTF8PROC_INCLUDE_DIR}")
find_path(FAST_FLOAT_INCLUDE_DIR fast_float/fast_float.h)
if(FAST_FLOAT_INCLUDE_DIR)
  target_include_directories(logistic SYSTEM PRIVATE "${FAST_FLOAT_INCLUDE_DIR}")
endif()
target_link_libraries(logistic PRIVATE CLI11::CLI11 "${LIBCSV_LIBRARY}" "${UTF8PROC_LIBRARY}")
