// What ringctl shows: results on standard output, and messages and progress on standard error.

#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "google/protobuf/message.h"

namespace ringd {

// Exactly these bytes.
void Print(absl::string_view bytes);

// A line for people, with control characters escaped.
void PrintLine(absl::string_view text);

// On one line, by Protobuf's JSON mapping.
void PrintJson(const google::protobuf::Message& message);

// Fails if any output could not be written.
absl::Status FlushOutput();

bool OutputIsTerminal();

void Say(absl::string_view message);
void Warn(absl::string_view message);

// Rows in aligned columns.
class Columns {
 public:
  // A heading that starts with '>' aligns its column to the right.
  explicit Columns(const std::vector<std::string>& headings);

  void Add(const std::vector<std::string>& cells);

  // Leaves out a column whose cells are all empty.
  void Print(absl::string_view indent = "") const;

 private:
  std::vector<bool> to_the_right_;
  std::vector<std::vector<std::string>> rows_;
};

// A bar whose full length stands for `max`.
std::string Bar(double value, double max);

// A line that follows long work, if a person is watching, and goes when the work is done.
class Progress {
 public:
  Progress();
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void Show(absl::string_view text);

 private:
  absl::Time next_ = absl::InfinitePast();
};

}  // namespace ringd
