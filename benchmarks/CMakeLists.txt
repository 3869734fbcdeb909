find_package(benchmark CONFIG REQUIRED)

# These compile some forty engines at full optimisation, so only scripts/benchmark builds them.
function(add_benchmark name)
  add_executable(${name} EXCLUDE_FROM_ALL ${ARGN})
  target_include_directories(${name} PRIVATE . ${PROJECT_SOURCE_DIR}/tests
                                             ${PROJECT_SOURCE_DIR}/examples)
  target_link_libraries(${name} PRIVATE hamlet_program benchmark::benchmark)
endfunction()

file(GLOB problems CONFIGURE_DEPENDS problems/*.cpp)
add_benchmark(suite main.cpp ${problems})
add_benchmark(short_suite main.cpp problems/burgers_2d.cpp)
add_benchmark(air3d air3d.cpp)
add_benchmark(heston heston.cpp)
add_benchmark(travel_times travel_times.cpp)
add_benchmark(discounted discounted.cpp)
add_benchmark(narrow_band narrow_band.cpp)
add_benchmark(tubes tubes.cpp)
add_benchmark(scheme_choice scheme_choice.cpp)
if(TARGET hamlet::mpi)
  add_benchmark(ranks ranks.cpp)
  target_link_libraries(ranks PRIVATE hamlet::mpi)
endif()
