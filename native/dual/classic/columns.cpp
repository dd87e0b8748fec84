#include "dual/classic/columns.h"

#include <algorithm>
#include <utility>

#include "dual/classic/solvers.h"
#include "kernel/kernel_sums.h"

namespace widemargin {

Columns::Columns(Hessian& hessian, const DualProblem& problem)
    : hessian_(hessian),
      cache_(problem.size(), hessian.team().job()),
      diagonal_(problem.size()),
      repacked_(kernel_blocks(hessian.data(), hessian.team())),
      workers_(tile_workers<double>(hessian.team())) {
  if (hessian.data().is_precomputed() || problem.coupling.functions > 0) {
    places_ = consecutive(0, hessian.place_of(problem.size() - 1) + 1);
    read_diagonal();
  } else {
    pack_parts();
  }
  spread_to_variables(diagonal_.data());
  if (!std::all_of(diagonal_.begin(), diagonal_.end(), [](double value) { return std::isfinite(value); })) {
    throw overflow_error();
  }
}

const double* Columns::column(int variable) {
  const int place = hessian_.place_of(variable);
  cache_.touch(place);
  if (const double* kept = cache_.find(place)) return kept;
  cache_.grow_by(1);
  double* values = cache_.insert(place);
  compute(place, values);
  spread_to_variables(values);
  return values;
}

void Columns::read_diagonal() {
  constexpr Index kBlockSize = 32;
  for (Index first = 0; first < length(places_); first += kBlockSize) {
    const Span<const int> members = Span<const int>(places_).slice(first, kBlockSize);
    std::copy_n(hessian_.kernel<double>().open_block(members), members.size(), &diagonal_[first]);
  }
}

void Columns::pack_parts() {
  part_size_ = sources_per_pack(hessian_.data().space());
  for (Index part = 0; part * part_size_ < hessian_.rows().size(); ++part) {
    const KernelBlock<double>& block = packed(part, 0);
    std::copy_n(block.diagonal().begin(), block.size(), &diagonal_[part * part_size_]);
    if (part == length(kept_) && loan_.try_add(static_cast<double>(block.bytes()), hessian_.team().job())) {
      kept_.push_back(std::exchange(repacked_[0], KernelBlock<double>(hessian_.data())));
    }
  }
}

const KernelBlock<double>& Columns::packed(Index part, int worker) {
  if (part < length(kept_)) return kept_[part];
  const Span<const int> rows = hessian_.rows().slice(part * part_size_, part_size_);
  repacked_[worker].pack(rows, hessian_.team().narrowed(1));
  return repacked_[worker];
}

void Columns::compute(int place, double* values) {
  if (!places_.empty()) {
    const double weight = 1;
    std::fill_n(values, places_.size(), 0);
    hessian_.kernel<double>().multiply({&place, 1}, {&weight, 1}, places_, values);
    return;
  }
  const Span<const int> rows = hessian_.rows();
  team_for_step(hessian_, rows.size()).for_each(divide_up(rows.size(), part_size_), [&](Index part, int id) {
    packed(part, id).fill(rows.slice(place, 1), workers_[id], values + part * part_size_, 0);
  });
}

// From one value for each row to one for each variable, in place.
void Columns::spread_to_variables(double* values) const {
  if (hessian_.place_of(length(diagonal_) - 1) == length(diagonal_) - 1) return;
  for (Index i = length(diagonal_) - 1; i > 0; --i) values[i] = values[hessian_.place_of(i)];
}

double pair_solver_bytes(Index variables, double values_per_row, const DualSettings& /*settings*/) {
  constexpr double kBytesPerVariable = 176;
  // The part being packed for a column, and the one for a product, each of 4 MB at most.
  constexpr double kMostPackedValues = 1 << 19;
  const auto size = static_cast<double>(variables);
  return size * (kBytesPerVariable + sizeof(double) * RowCache<double>::kOwnRows) +
         2 * sizeof(double) * std::min(size * values_per_row, kMostPackedValues);
}

}  // namespace widemargin
