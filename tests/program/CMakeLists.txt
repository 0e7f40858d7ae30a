if(NOT TARGET logistic)
  return()
endif()
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
sagald_test(program ${sources})
add_dependencies(test_program logistic minimal softmax bandit)
target_compile_definitions(test_program PRIVATE SAGALD_BIN_DIR="$<TARGET_FILE_DIR:logistic>")
# These tests only wait for the program.
target_compile_options(test_program PRIVATE -O0)
