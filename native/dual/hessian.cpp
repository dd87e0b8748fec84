#include "dual/hessian.h"

#include <algorithm>

#include "core/sweep.h"
#include "kernel/weight_vector.h"

namespace widemargin {

Hessian::Hessian(DataSet& data, Span<const int> variable_rows, const Team& team, const Coupling& coupling)
    : data_(data), team_(team), coupling_(coupling) {
  for (const int row : variable_rows) {
    if (rows_.empty() || rows_.back() != row) rows_.push_back(row);
    places_.push_back(static_cast<int>(rows_.size()) - 1);
  }
  if (coupling.functions > 0) places_.swap(coupled_places_);
  if (rows_.size() == places_.size()) places_ = std::vector<int>();
}

KernelProducts& Hessian::cheapest_products(const Product& product) {
  KernelProducts& matrix = products(product.precision);
  if (!is_linear() || product.precision == Precision::kSingle) return matrix;
  const bool few = 4 * static_cast<double>(product.changes.size()) < data_.values_per_row();
  if (few && product.recurring && matrix.caches_rows()) return matrix;
  if (!weight_vector_) weight_vector_ = std::make_unique<WeightVector>(data_.points<double>(), rows_, team_);
  return *weight_vector_;
}

void Hessian::add(const Product& product, Span<double> output) {
  std::vector<int> sources;
  std::vector<double> weights;
  double total = 0;
  for (const Change& change : product.changes) {
    if (sources.empty() || sources.back() != place_of(change.variable)) {
      sources.push_back(place_of(change.variable));
      weights.push_back(0);
    }
    weights.back() += change.amount;
    total += change.amount;
  }
  Span<const int> targets = product.targets;
  if (!places_.empty()) {
    const auto place = [&](Index k) { return places_[product.targets[k]]; };
    target_places_ =
        Split(team_, targets.size(), [&](Index k) { return k == 0 || place(k) != place(k - 1); }).chosen(place);
    targets = target_places_;
  }

  double* sums = scratch(sums_, targets.size());
  for_chunks(team_, targets.size(), [&](Index first, Index end) {
    std::fill(sums + first, sums + end, product.problem.kernel_offset * total);
  });
  KernelProducts& matrix = cheapest_products(product);
  if (product.recurring) {
    matrix.multiply_recurring(sources, weights, targets, sums);
  } else {
    matrix.multiply(sources, weights, targets, sums);
  }

  for_chunks(team_, product.targets.size(), [&](Index first, Index end) {
    Index k = first;
    if (!places_.empty())
      k = std::lower_bound(targets.begin(), targets.end(), places_[product.targets[k]]) - targets.begin();
    for (const int i : product.targets.slice(first, end - first)) {
      if (targets[k] != place_of(i)) ++k;
      output[i] += sums[k];
    }
  });
  if (product.problem.diagonal_shift.empty()) return;
  for (const Change& change : product.changes) {
    if (std::binary_search(product.targets.begin(), product.targets.end(), change.variable)) {
      output[change.variable] += product.problem.diagonal_shift[change.variable] * change.amount;
    }
  }
}

}  // namespace widemargin
