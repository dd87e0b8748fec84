#include "lowrank/units.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/vector_math.h"
#include "linalg/cholesky.h"
#include "linalg/vectors.h"
#include "lowrank/unit_rows.h"

namespace widemargin::lowrank {
namespace {

using V = Vec<double>;
using Block = std::array<double, kBlockRows>;

// Rows are summed in parts whose number follows from the data alone, so that threads cannot change a bit.
constexpr Index kMostParts = 32;

// Each part has sums for all columns, which must cost less to clear than to fill.
Index part_count(Index blocks, Index stored_values, Index columns) {
  return std::clamp<Index>(stored_values / (4 * columns + 1), 1, std::min(blocks, kMostParts));
}

double sign(double x) { return static_cast<int>(x > 0) - static_cast<int>(x < 0); }

class UnitFit {
 public:
  UnitFit(const UnitProblem& problem, const Units& units, const Team& team)
      : problem_(problem),
        units_(units),
        count_(units.count()),
        columns_(problem.matrix.columns),
        rows_(problem.matrix, problem.rows, team),
        parts_(part_count(rows_.blocks(), rows_.stored_values(), columns_)),
        team_(team.for_work(rows_.operations() * static_cast<double>(count_))),
        values_((count_ + 1) * padded_rows(), 0.0),
        weights_(padded_rows(), 0.0),
        beta_(padded_rows()),
        pull_(padded_rows()),
        total_weight_(std::accumulate(problem.weights.begin(), problem.weights.end(), 0.0)),
        column_sums_(parts_ * count_ * columns_) {
    std::copy(problem.weights.begin(), problem.weights.end(), weights_.begin());
    for (Index n = 0; n < problem.rows.size(); ++n) values(n / kBlockRows, count_)[n % kBlockRows] = problem.targets[n];
  }

  // Returns the minimum.
  double linear_step() {
    evaluate_units();
    solve_ridge();
    pull_sums_ = sum_over_blocks(count_ + 1, [&](Index block, Index, double* sums) { add_pulls(block, sums); });
    const double* theta = units_.coefficients.data();
    return (inner_product(theta, theta, count_) + pull_sums_[count_]) / 2;
  }

  void unit_step() {
    std::fill(column_sums_.begin(), column_sums_.end(), UnitRows::ColumnSums{});
    const std::vector<double> totals = sum_over_blocks(count_, [&](Index block, Index part, double* sums) {
      for (Index j = 0; j < count_; ++j) {
        const Block forces = forces_on(block, j);
        sums[j] = rows_.add_sums(block, center(j), forces.data(), sums[j], column_sums(part, j));
      }
    });
    team_.for_work(static_cast<double>(column_sums_.size())).for_each(count_, [&](Index j, int) {
      move(j, totals[j]);
    });
  }

 private:
  Index padded_rows() const { return rows_.blocks() * kBlockRows; }
  // The targets follow the last unit.
  double* values(Index block, Index unit) { return &values_[(block * (count_ + 1) + unit) * kBlockRows]; }
  const double* weights(Index block) const { return &weights_[block * kBlockRows]; }
  double* center(Index unit) const { return units_.centers.data() + unit * columns_; }
  double* shape(Index unit) const { return units_.shapes.data() + unit * columns_; }
  UnitRows::ColumnSums* column_sums(Index part, Index unit) {
    return column_sums_.data() + (part * count_ + unit) * columns_;
  }

  // Calls add(block, part, sums) for every block.
  template <typename Add>
  std::vector<double> sum_over_blocks(Index size, const Add& add) const {
    const Index stride = round_up(size, 8);
    Buffer<double> partial(parts_ * stride, 0.0);
    team_.for_each(parts_, [&](Index part, int) {
      for (Index block = part * rows_.blocks() / parts_; block < (part + 1) * rows_.blocks() / parts_; ++block) {
        team_.job().throw_if_cancelled();
        add(block, part, &partial[part * stride]);
      }
    });
    std::vector<double> sums(size);
    for (Index part = 0; part < parts_; ++part) add_multiple(1, &partial[part * stride], size, sums.data());
    return sums;
  }

  void evaluate_units() {
    std::vector<double> unscaled(count_ * columns_);
    std::vector<UnitView> views;
    for (Index j = 0; j < count_; ++j) {
      double* own = unscaled.data() + j * columns_;
      double reach = 0;
      for (Index i = 0; i < columns_; ++i) {
        own[i] = shape(j)[i] * problem_.factor[i];
        reach += own[i] * std::abs(center(j)[i]);
      }
      views.push_back({center(j), own, reach});
    }
    means_ = sum_over_blocks(count_ + 1, [&](Index block, Index, double* sums) {
      for (Index j = 0; j < count_; ++j) {
        rows_.distances(block, views[j], values(block, j));
        activate(problem_.basis, kBlockRows, values(block, j));
      }
      for (Index j = 0; j <= count_; ++j) sums[j] += inner_product(weights(block), values(block, j), kBlockRows);
    });
    for (double& mean : means_) mean /= total_weight_;
  }

  // Units are nearly constant, so their products are summed around the means.
  void solve_ridge() {
    const Index width = count_ + 1;
    const std::vector<double> gram = sum_over_blocks(width * width, [&](Index block, Index, double* sums) {
      Block weighted;
      for (Index j = 0; j < width; ++j) {
        const double* own = values(block, j);
        for (Index n = 0; n < kBlockRows; ++n) weighted[n] = weights(block)[n] * (own[n] - means_[j]);
        for (Index k = 0; k <= j; ++k) {
          V sum = V::all(0);
          for (Index n = 0; n < kBlockRows; n += V::kLanes) {
            sum = multiply_add(V::load(&weighted[n]), V::load(values(block, k) + n) - V::all(means_[k]), sum);
          }
          sums[j * width + k] += sum.sum();
        }
      }
    });
    SymmetricMatrix system(count_, team_);
    double* theta = units_.coefficients.data();
    for (Index j = 0; j < count_; ++j) {
      for (Index k = 0; k <= j; ++k) system(j, k) = gram[j * width + k];
      system(j, j) += 1 / problem_.cost;
      theta[j] = gram[count_ * width + j];
    }
    const Cholesky factor(std::move(system), team_.narrowed(1));
    if (factor.status() != Cholesky::Status::kComplete)
      throw not_positive_definite("The units' Gram matrix plus I / C");
    factor.solve(theta, 1);
    theta[count_] = means_[count_] - inner_product(theta, means_.data(), count_);
  }

  // Sets beta and the objective's derivative by each f. Sums that derivative times each unit, and then twice the loss.
  void add_pulls(Index block, double* sums) {
    Block f;
    f.fill(means_[count_]);
    for (Index j = 0; j < count_; ++j) {
      const double* own = values(block, j);
      const double theta = units_.coefficients[j];
      for (Index n = 0; n < kBlockRows; ++n) f[n] += theta * (own[n] - means_[j]);
    }
    const double* targets = values(block, count_);
    const double* weight = weights(block);
    double* beta = &beta_[block * kBlockRows];
    double* pull = &pull_[block * kBlockRows];
    Block errors;
    for (Index n = 0; n < kBlockRows; ++n) {
      errors[n] = targets[n] - f[n];
      beta[n] = problem_.cost * weight[n] * errors[n];
    }
    const auto set_pulls = [&](const auto& slope) {
      for (Index n = 0; n < kBlockRows; ++n) pull[n] = weight[n] * slope(n);
    };
    if (problem_.objective == Objective::kAbsolute) set_pulls([&](Index n) { return sign(f[n]); });
    if (problem_.objective == Objective::kSquared) set_pulls([&](Index n) { return 2 * f[n]; });
    if (problem_.objective == Objective::kTarget) set_pulls([&](Index n) { return targets[n]; });
    if (problem_.objective == Objective::kLoss) std::copy_n(beta, kBlockRows, pull);
    for (Index j = 0; j < count_; ++j) sums[j] += inner_product(pull, values(block, j), kBlockRows);
    sums[count_] += inner_product(beta, errors.data(), kBlockRows);
  }

  // Minus the objective's derivative by each row's distance from the unit.
  Block forces_on(Index block, Index unit) {
    const double* own = values(block, unit);
    const double* beta = &beta_[block * kBlockRows];
    const double* pull = &pull_[block * kBlockRows];
    const double theta = units_.coefficients[unit];
    const double pull_on_unit = pull_sums_[unit];
    const bool simplex = problem_.basis == Basis::kSimplex;
    Block forces;
    for (Index n = 0; n < kBlockRows; ++n) {
      forces[n] = (theta * pull[n] + pull_on_unit * beta[n]) * (simplex && own[n] > 0 ? 1 : own[n]);
    }
    return forces;
  }

  void move(Index unit, double total_force) {
    std::vector<double> by_shape(columns_);
    std::vector<double> by_center(columns_);
    double* c = center(unit);
    double* mu = shape(unit);
    for (Index i = 0; i < columns_; ++i) {
      UnitRows::ColumnSums sums;
      for (Index part = 0; part < parts_; ++part) {
        const UnitRows::ColumnSums& own = column_sums(part, unit)[i];
        sums = {sums.gap + own.gap, sums.side + own.side, sums.force + own.force};
      }
      const double on_zeros = total_force - sums.force;
      by_shape[i] = -problem_.factor[i] * (sums.gap + on_zeros * std::abs(c[i]));
      by_center[i] = mu[i] * (sums.side - on_zeros * sign(c[i]));
    }
    const double shape_step = step_along(by_shape);
    const double center_step = step_along(by_center);
    for (Index i = 0; i < columns_; ++i) {
      c[i] += center_step * by_center[i] / problem_.factor[i];
      mu[i] = std::max(mu[i] + shape_step * by_shape[i], 0.0);
    }
  }

  double step_along(const std::vector<double>& gradient) const {
    const double norm = std::sqrt(inner_product(gradient.data(), gradient.data(), columns_));
    return norm > 0 ? problem_.learning_rate / norm : 0;
  }

  const UnitProblem& problem_;
  Units units_;
  Index count_;
  Index columns_;
  UnitRows rows_;
  Index parts_;
  Team team_;
  // These four are padded to whole blocks, with rows of no weight.
  Buffer<double> values_;
  Buffer<double> weights_;
  Buffer<double> beta_;
  Buffer<double> pull_;
  double total_weight_;
  std::vector<UnitRows::ColumnSums> column_sums_;
  std::vector<double> means_;
  std::vector<double> pull_sums_;
};

}  // namespace

void activate(Basis basis, Index count, double* distances) {
  const bool simplex = basis == Basis::kSimplex;
  for (Index n = 0; n < count; n += V::kLanes) {
    const V u = V::load(distances + n);
    (simplex ? max(V::all(0), V::all(1) - u) : exp2_of_negative(u * V::all(-kLog2E))).store(distances + n);
  }
}

double unit_fit_bytes(const UnitProblem& problem, Index units) {
  const Matrix& matrix = problem.matrix;
  const Index rows = problem.rows.size();
  const Index parts = part_count(divide_up(rows, kBlockRows), matrix.row_start(matrix.rows), matrix.columns);
  const Index doubles = (units + 4) * round_up(rows, kBlockRows) + (parts + 1) * units * (3 * matrix.columns + units);
  return UnitRows::bytes(matrix, rows) + static_cast<double>(doubles) * sizeof(double);
}

Outcome fit_units(const UnitProblem& problem, const Units& units, const Team& team) {
  UnitFit fit(problem, units, team);
  Progress progress(team.job(), 1);
  Outcome outcome;
  outcome.objective = fit.linear_step();
  while (outcome.iterations < problem.epochs && !team.job().out_of_time()) {
    fit.unit_step();
    outcome.objective = fit.linear_step();
    ++outcome.iterations;
    progress.reach(static_cast<double>(outcome.iterations) / static_cast<double>(problem.epochs), outcome.iterations);
  }
  outcome.stop_reason = outcome.iterations == problem.epochs ? StopReason::kConverged : StopReason::kTimeLimit;
  return outcome;
}

}  // namespace widemargin::lowrank
