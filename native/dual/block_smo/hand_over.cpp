#include "dual/block_smo/hand_over.h"

#include "dual/active_set/active_set.h"

namespace widemargin {
namespace {

// The costs here were fitted to timings. They need only be right to a factor of two.
double step_cost(Index members) { return 4000 + 16 * static_cast<double>(members); }

double pivot_cost(double basis, double list, double low_rank_width) {
  const double products = low_rank_width > 0 ? 100 * low_rank_width * list : 12 * basis * (list + basis);
  return 4000 * basis + 200 * list + products;
}

struct Census {
  double free = 0;
  double violators = 0;
  double support = 0;
};

Census take_census(const Iterate& iterate, Span<const int> active) {
  const DualProblem& problem = iterate.problem();
  const std::array<double, kMostGroups> multipliers = iterate.multipliers(active);
  Census census;
  for (const int i : active) {
    const double multiplier = multipliers[problem.group_of(i)];
    if (iterate.is_free(i)) {
      ++census.free;
    } else if (iterate.rise_slope(i) + multiplier < 0 || iterate.fall_slope(i) + multiplier > 0) {
      ++census.violators;
    }
  }
  for (Index i = 0; i < problem.size(); ++i) census.support += iterate.value(i) != 0 ? 1 : 0;
  return census;
}

}  // namespace

HandOver::HandOver(const Iterate& iterate, const Hessian& hessian, const DualSettings& settings)
    : iterate_(iterate),
      hessian_(hessian),
      linear_(hessian.is_linear()),
      possible_(settings.solver == "auto" && settings.precision != Precision::kSingle &&
                hessian.data().data().kernel.activation != Activation::kTanh) {}

double HandOver::most_bytes() const { return share::kHandOver * hessian_.team().job().budget().bytes; }

void HandOver::record(Index members, Index active, const BlockResult& round, Precision precision) {
  // Most kernel values are needed by either method, unless the weight vector can stand in for them.
  const double wasted_share = linear_ ? 1 : 0.25;
  const auto values = static_cast<double>((members + active) * length(round.moves));
  const double work = static_cast<double>(round.steps) * step_cost(members) +
                      wasted_share * values * hessian_.data().operations_per_value();
  spent_ += (precision == Precision::kSingle ? 1 : 2) * work + 1000 * static_cast<double>(active);
}

std::int64_t HandOver::steps_left(Index members) const {
  constexpr double kLeastStepsPerMember = 2;
  constexpr double kEndless = 1e15;
  const double steps = possible_ ? (price_ - spent_) / step_cost(members) : kEndless;
  return static_cast<std::int64_t>(std::clamp(steps, kLeastStepsPerMember * static_cast<double>(members), kEndless));
}

bool HandOver::is_due(Span<const int> active) {
  constexpr double kGrowthBetweenAppraisals = 1.5;
  if (!possible_ || spent_ < std::min(next_appraisal_, price_)) return false;
  next_appraisal_ = kGrowthBetweenAppraisals * spent_;
  price_ = appraise(active);
  return spent_ >= price_;
}

double HandOver::appraise(Span<const int> active) const {
  const DualProblem& problem = iterate_.problem();
  const DataSet& data = hessian_.data();
  const Census census = take_census(iterate_, active);
  const auto size = static_cast<double>(problem.size());
  const auto candidates = static_cast<double>(ActiveSet::candidates(problem.size()));
  const bool bounded_rank = linear_ && problem.diagonal_shift.empty() && !data.space().has_cold_columns();
  const double basis =
      std::min<double>(census.free, bounded_rank ? data.space().panel_slots() + problem.equalities : size);
  const double list = std::min(basis + 2 * candidates, size);
  const auto width = static_cast<double>(low_rank_width(problem, hessian_));
  if (width == 0 && dense_basis_bytes(static_cast<Index>(list)) > most_bytes() / 2) return HUGE_VAL;
  // With a small basis and no kernel values to pay for, a pivot puts a violator in its place as cheaply as SMO can.
  if (bounded_rank) return (census.free + candidates) * pivot_cost(basis, list, width);

  const double pivots = 2 * census.free + census.violators + candidates;
  const double per_round = static_cast<double>(active.size()) * (basis + candidates);
  const double values = linear_ ? 0 : size * census.support + pivots / candidates * per_round;
  return pivots * pivot_cost(basis, list, width) + 2 * values * data.operations_per_value();
}

}  // namespace widemargin
