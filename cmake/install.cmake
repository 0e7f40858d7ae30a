# `cmake --install` lays down the headers and what `find_package(sagald)` reads.
include(CMakePackageConfigHelpers)

set(sagald_package_dir "${CMAKE_INSTALL_DATADIR}/cmake/sagald")
# Not SameMinorVersion, though this is 0.x: a program written for one release builds with every later one, so a
# project that asks for 0.1 must accept 0.2.
write_basic_package_version_file("${PROJECT_BINARY_DIR}/sagald-config-version.cmake"
                                 COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)

install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/sagald" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES "${PROJECT_SOURCE_DIR}/LICENSE" DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/sagald")
install(TARGETS sagald EXPORT sagald-targets)
install(EXPORT sagald-targets NAMESPACE sagald:: DESTINATION "${sagald_package_dir}")
install(FILES "${PROJECT_SOURCE_DIR}/cmake/sagald-config.cmake"
              "${PROJECT_SOURCE_DIR}/cmake/sagald-mpi.cmake"
              "${PROJECT_BINARY_DIR}/sagald-config-version.cmake"
        DESTINATION "${sagald_package_dir}")
