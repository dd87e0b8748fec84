// Failures that reach the caller. Nothing in the core aborts or prints.
#pragma once

#include <stdexcept>
#include <string>

namespace widemargin {

// `code` is one of the facade's error codes, and a string literal.
class Error : public std::runtime_error {
 public:
  Error(const char* code, const std::string& message) : std::runtime_error(message), code_(code) {}
  const char* code() const { return code_; }

 private:
  const char* code_;
};

// Follows a switch that names every case. The compiler warns of one that is missing.
[[noreturn]] inline void unreachable() { throw Error("INTERNAL", "The native core met a case that it does not know."); }

inline Error overflow_error() {
  return {"NUMERIC_OVERFLOW",
          "Kernel values or their sums overflowed. Scale the data (scale: 'standard'), or lower gamma, degree or C."};
}

}  // namespace widemargin
