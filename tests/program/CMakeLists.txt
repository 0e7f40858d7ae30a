if(NOT TARGET logistic)
  sagald_skipped_test(program "SAGALD_BUILD_EXAMPLES")
  return()
endif()
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
set(programs logistic minimal softmax bandit slates ads)
if(SAGALD_SANITIZE)
  # The small examples reach no code that the library's tests do not.
  list(FILTER sources EXCLUDE REGEX "examples_test")
  set(programs logistic)
endif()
sagald_test(program ${sources})
add_dependencies(test_program ${programs})
target_compile_definitions(test_program PRIVATE SAGALD_BIN_DIR="$<TARGET_FILE_DIR:logistic>")
# These tests only wait for the program.
target_compile_options(test_program PRIVATE -O0)

if(NOT SAGALD_SANITIZE)
  add_test(NAME program.first_command
           COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/first_command.sh" "$<TARGET_PROPERTY:logistic,BINARY_DIR>")
  set_tests_properties(program.first_command PROPERTIES TIMEOUT 600
                       ENVIRONMENT "CXX=${CMAKE_CXX_COMPILER};CXXFLAGS=${CMAKE_CXX_FLAGS}")
endif()
