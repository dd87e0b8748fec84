// How a solve ended.
#pragma once

#include <cstdint>
#include <optional>

namespace widemargin {

enum class StopReason : std::uint8_t { kConverged, kMaxIterations, kTimeLimit, kStalled };
enum class Precision : std::uint8_t { kAuto, kSingle, kDouble };

// It starts as a failure, so that success has to be earned.
struct Outcome {
  StopReason stop_reason = StopReason::kStalled;
  std::int64_t iterations = 0;
  std::optional<double> objective;
  std::optional<double> kkt_violation;
  std::optional<double> duality_gap;
  Precision precision = Precision::kDouble;
};

}  // namespace widemargin
