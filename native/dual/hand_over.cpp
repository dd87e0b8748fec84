#include "dual/hand_over.h"

#include "dual/active_set.h"

namespace widemargin {
namespace {
double env(const char* n, double d) { const char* v = getenv(n); return v ? atof(v) : d; } //TUNE

double step_cost(Index members) { return 4000 + 16 * static_cast<double>(members); }

}  // namespace

HandOver::HandOver(const Iterate& iterate, const Hessian& hessian, const DualSettings& settings)
    : iterate_(iterate),
      hessian_(hessian),
      possible_(settings.solver == "auto" && settings.precision != Precision::kSingle &&
                hessian.data().data().kernel.name != KernelName::kSigmoid) {}

double HandOver::most_bytes() const {
  constexpr double kShareOfBudget = 1.0 / 8;
  return kShareOfBudget * hessian_.team().job().memory_budget();
}

void HandOver::record(Index members, Index active, const BlockResult& round, Precision precision) {
  const auto values = static_cast<double>(members * members / 2 + active * length(round.moves));
  const double work = static_cast<double>(round.steps) * step_cost(members) + values * hessian_.data().operations_per_value();
  spent_ += (precision == Precision::kSingle ? 1 : 2) * work + 1000 * static_cast<double>(active);
}

std::int64_t HandOver::steps_left(Index members) const {
  constexpr double kLeastStepsPerMember = 2;
  constexpr double kEndless = 1e15;
  if (!possible_) return static_cast<std::int64_t>(kEndless);
  return static_cast<std::int64_t>(
      std::clamp((price_ - spent_) / step_cost(members), kLeastStepsPerMember * static_cast<double>(members), kEndless));
}

bool HandOver::is_due(Span<const int> active) {
  constexpr double kGrowthBetweenAppraisals = 1.2;
  if (!possible_ || spent_ < std::min(next_appraisal_, price_)) return false;
  next_appraisal_ = kGrowthBetweenAppraisals * spent_;
  price_ = appraise(active);
  return spent_ >= price_;
}

double HandOver::appraise(Span<const int> active) const {
  const DualProblem& problem = iterate_.problem();
  const DataSet& data = hessian_.data();
  double free = 0;
  for (const int i : active) free += iterate_.is_free(i) ? 1 : 0;
  const bool linear = data.data().kernel.name == KernelName::kLinear;
  const bool bounded_rank = linear && problem.diagonal_shift.empty() && !data.space().has_cold_columns();
  const double basis = bounded_rank ? std::min<double>(free, data.space().panel_slots() + problem.equalities) : free;
  const auto candidates = static_cast<double>(ActiveSet::candidates(problem.size()));
  const double list = std::min(basis + candidates, static_cast<double>(problem.size()));
  const auto width = static_cast<double>(low_rank_width(problem, data));
  if (width == 0 && dense_basis_bytes(static_cast<Index>(list)) > most_bytes() / 2) return HUGE_VAL;
  const double pivot = 4000 * basis + 200 * list + (width > 0 ? 100 * width * list : 12 * basis * (list + basis));
  const double pivots = 2 * free + candidates;
  const double pass = linear ? 40 * static_cast<double>(problem.size()) : 2 * static_cast<double>(active.size()) * (free + candidates);
  const double price_ = env("PRICE", 1) * (pivots * pivot + 8 * pass * data.operations_per_value());
  if (getenv("TRACE")) fprintf(stderr, "smo spent %.2f ms price %.2f free %g active %ld\n", spent_/1e8, price_/1e8, free, active.size()); //TUNE
  return price_;
}

}  // namespace widemargin
