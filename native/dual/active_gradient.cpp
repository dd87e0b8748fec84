#include "dual/active_gradient.h"

#include <algorithm>
#include <iterator>

namespace widemargin {
namespace {

bool by_variable(const Move& a, const Move& b) { return a.variable < b.variable; }

// `newer` and the result ascend. Where both have a variable, the older entry is kept.
std::vector<Move> joined(std::vector<Move> older, const std::vector<Move>& newer) {
  std::sort(older.begin(), older.end(), by_variable);
  std::vector<Move> both;
  std::set_union(older.begin(), older.end(), newer.begin(), newer.end(), std::back_inserter(both), by_variable);
  return both;
}

// Sorts distinct numbers below `size`, in linear time.
void put_in_order(std::vector<int>& numbers, Index size) {
  if (length(numbers) == size) return std::iota(numbers.begin(), numbers.end(), 0);
  std::vector<bool> present(size);
  for (const int i : numbers) present[i] = true;
  for (int i = 0, k = 0; k < length(numbers); ++i) {
    numbers[k] = i;
    k += present[i] ? 1 : 0;
  }
}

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

Extremes ActiveGradient::extremes() const {
  std::vector<Extremes> parts(divide_up(length(active_), kChunk));
  for_chunks(hessian_.team(), length(active_), [&](Index first, Index end) {
    parts[first / kChunk] = iterate_.extremes(active().slice(first, end - first));
  });
  Extremes all{iterate_.problem().equalities};
  for (const Extremes& part : parts) {
    for (int group = 0; group < kMostGroups; ++group) {
      all.least_rise[group] = std::min(all.least_rise[group], part.least_rise[group]);
      all.greatest_fall[group] = std::max(all.greatest_fall[group], part.greatest_fall[group]);
    }
  }
  return all;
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
  const Split settled = split_active([&](int i) { return iterate_.slack(i, extremes) > 0; });
  if (settled.chosen_count() * kLeastShare >= length(active_)) add_batch(settled);
}

void ActiveGradient::add_batch(const Split& settled) {
  const auto variable = [&](Index k) { return active_[k]; };
  mark_last_journal(false);
  batches_.push_back({settled.chosen(variable), {}});
  active_ = settled.others(variable);
}

void ActiveGradient::mark_last_journal(bool mark) {
  if (batches_.empty()) return;
  for (const Move& move : batches_.back().journal) in_last_journal_[move.variable] = mark;
}

bool ActiveGradient::restore(Precision precision, Index batches_left) {
  if (length(batches_) == batches_left) return true;
  mark_last_journal(false);
  std::vector<Move> earlier;
  for (; length(batches_) > batches_left; batches_.pop_back()) {
    Batch& batch = batches_.back();
    earlier = joined(std::move(batch.journal), earlier);
    std::vector<Change> changes;
    for (const auto& [variable, value] : earlier) {
      if (iterate_.value(variable) != value) changes.push_back({variable, iterate_.value(variable) - value});
    }
    const bool in_time = in_timed_parts(batch.variables, length(changes), [&](Span<const int> part) {
      hessian_.add({iterate_.problem(), precision, false, changes, part}, iterate_.gradient());
      active_.insert(active_.end(), part.begin(), part.end());
    });
    if (!in_time) {
      put_in_order(active_, iterate_.problem().size());
      return false;
    }
  }
  put_in_order(active_, iterate_.problem().size());
  if (!batches_.empty()) batches_.back().journal = joined(std::move(batches_.back().journal), earlier);
  mark_last_journal(true);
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
