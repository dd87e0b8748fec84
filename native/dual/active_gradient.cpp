#include "dual/active_gradient.h"

#include <algorithm>
#include <iterator>

namespace widemargin {
namespace {

bool by_variable(const Move& a, const Move& b) { return a.variable < b.variable; }

}  // namespace

ActiveGradient::ActiveGradient(Iterate& iterate, Hessian& hessian)
    : iterate_(iterate), hessian_(hessian), in_last_journal_(iterate.problem().size()) {
  // A gradient of `linear` alone is that of the origin.
  Batch& everything = batches_.emplace_back(Batch{consecutive(0, iterate.problem().size()), {}});
  for (const Change& change : iterate.support()) everything.journal.push_back({change.variable, 0});
}

void ActiveGradient::adopt(Span<const double> products) {
  for (Index i = 0; i < products.size(); ++i) iterate_.gradient()[i] += products[i];
  active_ = std::move(batches_.back().variables);
  batches_.clear();
}

void ActiveGradient::apply(Span<const Move> moves, Precision precision) {
  std::vector<Change> changes;
  for (const auto& [variable, value] : moves) {
    changes.push_back({variable, value - iterate_.value(variable)});
    set_value(variable, value);
  }
  hessian_.add({iterate_.problem(), precision, true, changes, active_}, iterate_.gradient());
}

void ActiveGradient::set_value(int variable, double value) {
  if (!batches_.empty() && !in_last_journal_[variable]) {
    in_last_journal_[variable] = true;
    batches_.back().journal.push_back({variable, iterate_.value(variable)});
  }
  iterate_.set_value(variable, value);
}

void ActiveGradient::shrink(const Extremes& extremes) {
  // Each batch costs a packing of all that moves after it, so there should be few.
  constexpr Index kLeastShare = 8;
  const auto is_settled = [&](int i) { return iterate_.slack(i, extremes) > 0; };
  const Index settled = std::count_if(active_.begin(), active_.end(), is_settled);
  if (settled * kLeastShare < length(active_)) return;

  Batch& batch = batches_.emplace_back();
  batch.variables.reserve(settled);
  Index kept = 0;
  for (const int i : active_) {
    if (is_settled(i)) {
      batch.variables.push_back(i);
    } else {
      active_[kept++] = i;
    }
  }
  active_.resize(kept);
  std::fill(in_last_journal_.begin(), in_last_journal_.end(), false);
}

bool ActiveGradient::restore(Precision precision) {
  if (is_whole()) return true;
  std::vector<Move> earlier;
  for (; !batches_.empty(); batches_.pop_back()) {
    // Where both have a variable, the union takes this batch's entry, which is the older.
    Batch& batch = batches_.back();
    std::sort(batch.journal.begin(), batch.journal.end(), by_variable);
    std::vector<Move> merged;
    std::set_union(batch.journal.begin(), batch.journal.end(), earlier.begin(), earlier.end(),
                   std::back_inserter(merged), by_variable);
    earlier.swap(merged);

    std::vector<Change> changes;
    for (const auto& [variable, value] : earlier) {
      if (iterate_.value(variable) != value) changes.push_back({variable, iterate_.value(variable) - value});
    }
    const bool in_time = in_timed_parts(batch.variables, length(changes), [&](Span<const int> part) {
      hessian_.add({iterate_.problem(), precision, false, changes, part}, iterate_.gradient());
      active_.insert(active_.end(), part.begin(), part.end());
    });
    if (!in_time) {
      std::sort(active_.begin(), active_.end());
      return false;
    }
  }
  active_ = consecutive(0, iterate_.problem().size());
  return true;
}

bool ActiveGradient::recompute(Span<const int> variables) {
  const std::vector<Change> support = iterate_.support();
  return in_timed_parts(variables, length(support), [&](Span<const int> part) {
    for (const int i : part) iterate_.gradient()[i] = iterate_.problem().linear[i];
    hessian_.add({iterate_.problem(), Precision::kDouble, false, support, part}, iterate_.gradient());
  });
}

// Each part is an even sample of the targets, so that the first alone can stand in for them all when time is short.
bool ActiveGradient::in_timed_parts(Span<const int> targets, Index sources,
                                    const std::function<void(Span<const int>)>& visit) const {
  constexpr double kOperationsPerPart = 2e9;
  constexpr Index kLeastPartSize = 1024;
  constexpr Index kRun = 16;
  const double work = hessian_.data().operations_per_value() * static_cast<double>(targets.size() * sources);
  const Index parts = std::min(static_cast<Index>(work / kOperationsPerPart), targets.size() / kLeastPartSize) + 1;
  std::vector<int> part;
  for (Index number = 0; number < parts; ++number) {
    if ((number > 0 || !active_.empty()) && hessian_.team().job().out_of_grace()) return false;
    part.clear();
    for (Index first = number * kRun; first < targets.size(); first += parts * kRun) {
      const Span<const int> run = targets.slice(first, kRun);
      part.insert(part.end(), run.begin(), run.end());
    }
    visit(part);
  }
  return true;
}

}  // namespace widemargin
