#include "dual/block_smo/samples.h"

#include "core/hash.h"

namespace widemargin {
namespace {

constexpr Index kLargestFirstSample = 8000;
// Both are shares of the first violation, which in classification is the width of the margin.
constexpr double kRipeViolation = 0.25;
constexpr double kFarSlope = 0.25;

}  // namespace

void Samples::begin() {
  if (gradient_.active().size() <= kLargestFirstSample || !iterate_.support().empty()) return;
  first_violation_ = gradient_.extremes().violation();
  for (std::uint32_t most = UINT32_MAX / 4; gradient_.active().size() > kLargestFirstSample; most /= 4, ++left_) {
    gradient_.set_aside([&](int i) { return scatter(i) > most; });
  }
}

bool Samples::has_converged(const Extremes& present) const {
  return left_ > 0 && present.violation() <= kRipeViolation * first_violation_;
}

bool Samples::widen(const Extremes& present, Precision precision) {
  if (!gradient_.restore(precision, --left_)) return false;
  const double far = kFarSlope * first_violation_;
  gradient_.set_aside([&](int i) {
    const double level = present.level(iterate_.problem().group_of(i));
    return iterate_.value(i) == 0 && iterate_.rise_slope(i) > level + far && iterate_.fall_slope(i) < level - far;
  });
  return true;
}

}  // namespace widemargin
