# find_package(ringd) gives the target ringd::client.

if(NOT TARGET ringd::client)
  include(CMakeFindDependencyMacro)
  find_dependency(PkgConfig)
  # ringd.pc has the one list of what the library needs.
  pkg_check_modules(ringd_pc REQUIRED QUIET IMPORTED_TARGET
                    "${CMAKE_CURRENT_LIST_DIR}/../../pkgconfig/ringd.pc")
  add_library(ringd::client INTERFACE IMPORTED)
  target_link_libraries(ringd::client INTERFACE PkgConfig::ringd_pc)
  target_compile_features(ringd::client INTERFACE cxx_std_17)
endif()
