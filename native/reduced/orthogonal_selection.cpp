#include "reduced/orthogonal_selection.h"

#include <algorithm>
#include <cmath>

namespace widemargin {
namespace {

// A gain below this share of the targets' squares is rounding error. It equals that of the twin.
constexpr double kRoundingShare = 1e-24;

// Every vector over the rows is held times the roots of their weights.
class OrthogonalSelection {
 public:
  OrthogonalSelection(const RowSet& candidates, const RowBatch& batch, const OrthogonalRule& rule, const Team& team)
      : rule_(rule),
        team_(team),
        size_(candidates.size()),
        outputs_(batch.outputs),
        kernel_(center_kernel(candidates, rule.kernel_offset, team)),
        roots_(size_),
        squares_(size_),
        floors_(size_),
        residuals_(outputs_ * size_),
        products_(outputs_ * size_),
        basis_((rule.count + 2) * size_) {
    for (Index i = 0; i < size_; ++i) {
      roots_[i] = std::sqrt(batch.weights[i]);
      for (Index t = 0; t < outputs_; ++t) residuals_[t * size_ + i] = roots_[i] * batch.target(i, t);
    }
    measure_columns(batch.weights);
    for (Index t = 0; t < outputs_; ++t) multiply(&residuals_[t * size_], &products_[t * size_]);
  }

  NestedFits run() {
    const double least_gain = kRoundingShare * error();
    if (!std::isfinite(least_gain)) throw overflow_error();
    if (rule_.constant_first) {
      std::copy(roots_.begin(), roots_.end(), newest());
      admit(orthogonalise());
    }
    fits_.errors.push_back(error());
    while (fits_.wants_more(rule_.count, team_.job())) {
      const std::vector<double> all_gains = gains();
      const Index chosen = first_highest(all_gains);
      if (chosen < 0) break;
      const double gain = all_gains[chosen];
      const double explained = fits_.errors.front() - fits_.errors.back();
      if (gain <= least_gain || gain < rule_.least_gain_share * (explained + gain)) break;
      for (Index i = 0; i < size_; ++i) newest()[i] = roots_[i] * kernel_(i, chosen);
      const std::vector<double> row = orthogonalise();
      // The followed norm is a difference of squares, so the true one has the last word.
      if (row.back() * row.back() > floors_[chosen]) {
        admit(row);
        fits_.positions.push_back(static_cast<int>(chosen));
        fits_.errors.push_back(error());
        team_.job().add_progress(1.0 / static_cast<double>(rule_.count), 0);
      }
      squares_[chosen] = 0;
    }
    return std::move(fits_);
  }

 private:
  double* newest() { return &basis_[steps_ * size_]; }
  double error() const { return inner_product(residuals_.data(), residuals_.data(), length(residuals_)); }

  void measure_columns(Span<const double> weights) {
    const double total_weight = inner_product(roots_.data(), roots_.data(), size_);
    team_.for_ranges(size_, kStrip, [&](Index first, Index count, int) {
      double sums[kStrip] = {};
      for (Index i = 0; i < size_; ++i) {
        for (Index k = 0; k < count; ++k) sums[k] += weights[i] * kernel_(i, first + k) * kernel_(i, first + k);
      }
      for (Index k = 0; k < count; ++k) {
        if (!std::isfinite(sums[k])) throw overflow_error();
        squares_[first + k] = sums[k];
        floors_[first + k] = std::max(rule_.least_square_share * sums[k], rule_.least_mean_square * total_weight);
      }
    });
  }

  // The products of a vector with all columns.
  void multiply(const double* vector, double* products) const {
    std::vector<double> weighted(size_);
    for (Index i = 0; i < size_; ++i) weighted[i] = roots_[i] * vector[i];
    kernel_.multiply(weighted.data(), 1, products, team_);
  }

  std::vector<double> gains() const {
    std::vector<double> values(size_);
    for (Index j = 0; j < size_; ++j) {
      if (!(squares_[j] > floors_[j])) continue;
      for (Index t = 0; t < outputs_; ++t) {
        values[j] += products_[t * size_ + j] / squares_[j] * products_[t * size_ + j];
      }
    }
    return values;
  }

  // Takes the basis out of the newest vector, twice for the sake of rounding. Returns the factor's next row.
  std::vector<double> orthogonalise() {
    std::vector<double> row(steps_ + 1);
    for (Index turn = 0; turn < 2 * steps_; ++turn) {
      team_.job().throw_if_cancelled();
      const double* earlier = &basis_[turn % steps_ * size_];
      const double overlap = inner_product(earlier, newest(), size_);
      add_multiple(-overlap, earlier, size_, newest());
      row[turn % steps_] += overlap;
    }
    row.back() = std::sqrt(inner_product(newest(), newest(), size_));
    return row;
  }

  void admit(const std::vector<double>& row) {
    double* unit = newest();
    for (Index i = 0; i < size_; ++i) unit[i] /= row.back();
    std::vector<double> overlaps(size_);
    multiply(unit, overlaps.data());
    for (Index j = 0; j < size_; ++j) squares_[j] -= overlaps[j] * overlaps[j];
    for (Index t = 0; t < outputs_; ++t) {
      const double projection = inner_product(unit, &residuals_[t * size_], size_);
      add_multiple(-projection, unit, size_, &residuals_[t * size_]);
      add_multiple(-projection, overlaps.data(), size_, &products_[t * size_]);
      fits_.projections.push_back(projection);
    }
    fits_.factor.insert(fits_.factor.end(), row.begin(), row.end());
    ++steps_;
  }

  OrthogonalRule rule_;
  Team team_;
  Index size_;
  Index outputs_;
  SymmetricMatrix kernel_;
  std::vector<double> roots_;
  // Each column's squared norm outside the basis, and the least at which it may still be chosen.
  std::vector<double> squares_;
  std::vector<double> floors_;
  // Both are outputs x size_.
  std::vector<double> residuals_;
  std::vector<double> products_;
  Buffer<double> basis_;
  Index steps_ = 0;
  NestedFits fits_;
};

}  // namespace

NestedFits select_orthogonally(const RowSet& candidates, const RowBatch& batch, const OrthogonalRule& rule,
                               const Team& team) {
  return OrthogonalSelection(candidates, batch, rule, team).run();
}

}  // namespace widemargin
