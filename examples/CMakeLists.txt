find_package(CLI11 REQUIRED)

sagald_program(minimal minimal.cpp)
sagald_program(softmax softmax.cpp)
sagald_program(bandit bandit.cpp)
target_link_libraries(bandit PRIVATE CLI11::CLI11)

add_subdirectory(logistic)
