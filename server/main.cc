// ringd: the service that knows which server owns a key.

#include <CLI/CLI.hpp>
#include <iostream>

#include "ring/address.h"
#include "ring/release.h"
#include "server/serve.h"

namespace {

std::string CheckEndpoint(const std::string& address) {
  return ringd::ParseEndpoint(address) ? "" : ringd::Quote(address) + " is not HOST:PORT";
}

int Run(int argc, char** argv) {
  ringd::ServeOptions options;
  CLI::App app("Keeps weighted hash rings, and says which node owns a key.", "ringd");
  app.footer("Example:\n  ringd --data /var/lib/ringd");
  app.set_version_flag("--version", std::string("ringd ") + ringd::kRelease);
  app.option_defaults()->always_capture_default()->multi_option_policy(
      CLI::MultiOptionPolicy::TakeLast);
  app.add_option("--listen", options.listen, "Where to serve gRPC; port 0 picks a free one")
      ->type_name("HOST:PORT")
      ->check(CheckEndpoint);
  app.add_option("--http", options.http, "Where to serve /metrics, /healthz and /readyz")
      ->type_name("HOST:PORT")
      ->check(CheckEndpoint);
  app.add_option("--data", options.data, "The folder that holds the rings")->type_name("DIR");
  app.add_option("--threads", options.threads, "Threads for lookups; 0 means one per core")
      ->type_name("N")
      ->check(CLI::Range(0, 1024).description(""));
  app.add_option("--secrets", options.secrets,
                 "The folder of the files that password_file may name")
      ->type_name("DIR")
      ->check(CLI::Validator(CLI::ExistingDirectory).description(""));
  app.add_flag_callback(
      "--no-key-stats", [&] { options.key_stats = false; },
      "Count no key classes, and sample no keys");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  const absl::Status status = ringd::Serve(options);
  if (!status.ok()) std::cerr << "ringd: " << status.message() << "\n";
  return status.ok() ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return Run(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "ringd: " << error.what() << "\n";
    return 1;
  }
}
