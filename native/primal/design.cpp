#include "primal/design.h"

#include <cmath>

namespace widemargin {
namespace {

constexpr double kMostScratchValues = 1 << 22;
// A part must earn the clearing and adding of its own sums.
constexpr double kLeastOperationsPerSum = 8;

}  // namespace

Design::Design(const Features& features, const PrimalProblem& problem, const Team& team, Meter meter)
    : features_(features), problem_(problem), team_(team), meter_(std::move(meter)) {
  for (Index i = 0; i < rows(); ++i) {
    if (!std::isfinite(square(i) * problem.curvature(i))) throw primal_overflow();
    longest_row_ = std::max(longest_row_, square(i));
  }
  longest_row_ = std::sqrt(longest_row_);
}

void Design::multiply(const double* weights, double* values) const {
  const double shared = features_.offset_dot(weights);
  const double work = features_.row_cost() * static_cast<double>(rows());
  if (meter_) meter_(work);
  const Team team = team_.for_work(work);
  team.for_ranges(rows(), features_.rows_per_range(), [&](Index first, Index count, int /*worker*/) {
    for (Index i = first; i < first + count; ++i) values[i] = row(i).dot(weights) + shared;
  });
}

double Design::scratch_bytes(double operations) {
  return sizeof(double) * std::min(kMostScratchValues, operations / kLeastOperationsPerSum);
}

void Design::add_up(Index count, double cost, Span<double> sums, const PartialSum& add) {
  constexpr double kMostParts = 32;
  constexpr double kLeastOperationsPerPart = 4e4;
  constexpr double kOperationsPerCheck = 1e6;
  // Keeps the parts on cache lines of their own.
  const Index stride = round_up(sums.size(), 8);
  const double work = cost * static_cast<double>(count);
  if (meter_) meter_(work + static_cast<double>(2 * sums.size()));
  const double most = std::min(
      {kMostParts, work / kLeastOperationsPerPart, scratch_bytes(work) / static_cast<double>(sizeof(double) * stride)});
  // A power of two divides evenly among the usual numbers of threads.
  const Index parts = most < 2 ? 1 : Index{1} << std::ilogb(most);
  double* const partial = scratch(partial_sums_, (parts - 1) * stride);
  const Index step = 1 + static_cast<Index>(kOperationsPerCheck / cost);
  team_.for_work(work).for_each(parts, [&](Index part, int /*worker*/) {
    double* const own = part == 0 ? sums.data() : partial + (part - 1) * stride;
    std::fill_n(own, sums.size(), 0);
    const Index end = count * (part + 1) / parts;
    for (Index first = count * part / parts; first < end; first += step) {
      team_.job().throw_if_ended();
      add(first, std::min(step, end - first), own);
    }
  });
  for (Index part = 1; part < parts; ++part) add_multiple(1, partial + (part - 1) * stride, sums.size(), sums.data());
}

double primal_objective(const PrimalProblem& problem, const PrimalSettings& settings, Span<const double> weights,
                        Span<const double> values) {
  double total = 0;
  for (const double weight : weights) total += settings.l1_penalty ? std::abs(weight) : weight * weight / 2;
  for (Index i = 0; i < problem.size(); ++i) {
    const double residual = problem.residual(i, values[i]);
    total += problem.costs[i] * (settings.squared_loss ? residual * residual : std::abs(residual));
  }
  return total;
}

}  // namespace widemargin
