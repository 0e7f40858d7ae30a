# Each .cpp file here is a program of its own name.
file(GLOB examples CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS examples)
  get_filename_component(name "${source}" NAME_WE)
  sagald_program(${name} "${source}")
endforeach()

if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/logistic/CMakeLists.txt")
  add_subdirectory(logistic)
endif()
