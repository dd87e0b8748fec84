#include "dual/block_smo/momentum.h"

#include <algorithm>
#include <cmath>

#include "core/simd.h"

namespace widemargin {
namespace {

double along_line(double value, double earlier, double factor) { return multiply_add(factor, value - earlier, value); }

}  // namespace

double Momentum::relaxation() const {
  constexpr double kRelaxation = 1.35;
  return helps_ ? kRelaxation : 1;
}

void Momentum::observe(const BlockResult& round, Index members, Precision precision) {
  constexpr double kMovesPerVariable = 0.5;
  const Span<const int> active = gradient_.active();
  moves_ += length(round.moves);
  if (static_cast<double>(moves_) < kMovesPerVariable * static_cast<double>(active.size())) return;
  std::vector<State> present;
  if (std::count_if(active.begin(), active.end(), [&](int i) { return iterate_.is_free(i); }) > members) {
    present.reserve(active.size());
    for (const int i : active) present.push_back({i, iterate_.value(i), iterate_.gradient(i)});
  }
  helps_ = !present.empty() && !earlier_.empty() && push(present, precision);
  earlier_ = std::move(present);
  moves_ = 0;
}

// Returns the distance to the lowest point ahead, as a multiple of the way that the free variables have come, or zero
// if the objective does not fall that way.
double Momentum::push_length() const {
  // A push also lengthens the gradient's rounding errors, and later pushes lengthen them again.
  constexpr double kLongest = 0.8;
  const std::array<double, kMostGroups> multipliers = iterate_.multipliers(gradient_.active());
  double slope = 0;
  double curvature = 0;
  for (const auto& [i, value, gradient] : earlier_) {
    if (!iterate_.is_free(i)) continue;
    const double way = iterate_.value(i) - value;
    slope += way * (iterate_.rise_slope(i) + multipliers[iterate_.problem().group_of(i)]);
    curvature += way * (iterate_.gradient(i) - gradient);
  }
  return slope < 0 && curvature > 0 ? std::min(kLongest, -slope / curvature) : 0;
}

// Returns a move for each of `earlier_`. Only free variables change, and each stays on its quadratic piece.
std::vector<Move> Momentum::pushed_values(double factor) const {
  std::vector<Move> moves;
  moves.reserve(earlier_.size());
  for (const auto& [i, earlier, gradient] : earlier_) {
    const Interval interval = iterate_.interval(i);
    const double value = iterate_.value(i);
    const double pushed =
        std::clamp(along_line(value, earlier, factor), interval.floor(value), interval.ceiling(value));
    moves.push_back({i, iterate_.is_free(i) ? pushed : value});
  }
  return moves;
}

// Shares what the bounds have cut off among a few free variables. Returns false if they have no room for it.
bool Momentum::mend_equality(int group, std::vector<Move>& moves) const {
  constexpr double kSharers = 32;
  const DualProblem& problem = iterate_.problem();
  double excess = 0;
  for (const auto& [i, value] : moves) excess += problem.group_of(i) == group ? value - iterate_.value(i) : 0;
  const double most = std::abs(excess) / kSharers;
  for (auto& [i, value] : moves) {
    if (excess == 0) break;
    if (problem.group_of(i) != group || !iterate_.is_free(i)) continue;
    const Interval interval = iterate_.interval(i);
    const double share = std::clamp(excess, -most, most);
    if (value - share <= interval.floor(iterate_.value(i)) || value - share >= interval.ceiling(iterate_.value(i)))
      continue;
    value -= share;
    excess -= share;
  }
  return excess == 0;
}

// Returns whether the point moved.
bool Momentum::push(Span<const State> present, Precision precision) {
  constexpr Index kMovesPerCorrection = 6;
  const DualProblem& problem = iterate_.problem();
  const double factor = push_length();
  if (factor == 0) return false;
  std::vector<Move> moves = pushed_values(factor);
  for (int group = 0; group < problem.equalities; ++group) {
    if (!mend_equality(group, moves)) return false;
  }
  // These are the departures from the straight line, whose effect on the gradient has to be computed.
  std::vector<Change> corrections;
  for (Index k = 0; k < length(moves); ++k) {
    const auto [i, value] = moves[k];
    const double on_line = along_line(iterate_.value(i), earlier_[k].value, factor);
    if (value != on_line) corrections.push_back({i, value - on_line});
  }
  if (length(corrections) * kMovesPerCorrection > moves_) return false;

  const Span<double> gradient = iterate_.gradient();
  hessian_.add({problem, precision, true, corrections, gradient_.active()}, gradient);
  double rise = 0;
  Index k = 0;
  for (const State& state : present) {
    const int i = state.variable;
    while (earlier_[k].variable != i) ++k;
    gradient[i] += factor * (state.gradient - earlier_[k].gradient);
    const double slope = (state.gradient + gradient[i]) / 2 + std::copysign(problem.epsilon, state.value);
    rise += slope * (moves[k].value - state.value);
  }
  if (!(rise < 0)) {
    for (const State& state : present) gradient[state.variable] = state.gradient;
    return false;
  }
  for (const auto& [i, value] : moves) {
    if (value != iterate_.value(i)) gradient_.set_value(i, value);
  }
  return true;
}

}  // namespace widemargin
