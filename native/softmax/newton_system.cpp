#include "softmax/newton_system.h"

#include <cmath>
#include <numeric>

namespace widemargin {

void center_machines(Span<double> weights, Index machines) {
  if (machines == 1) return;
  const Index columns = weights.size() / machines;
  std::vector<double> mean(columns);
  const double share = 1 / static_cast<double>(machines);
  for (Index m = 0; m < machines; ++m) add_multiple(share, &weights[m * columns], columns, mean.data());
  for (Index m = 0; m < machines; ++m) add_multiple(-1, mean.data(), columns, &weights[m * columns]);
}

NewtonSystem::NewtonSystem(Design& design, const SoftmaxProblem& problem, const ClassProducts& products)
    : design_(design),
      problem_(problem),
      products_(products),
      size_(problem.machines() * design.columns()),
      counts_(design.rows()),
      kept_(design.rows() * problem.classes),
      shares_(design.rows() * problem.classes),
      means_(size_),
      scales_(size_),
      totals_(problem.machines()),
      dampings_(problem.machines()),
      right_side_(size_),
      direction_(size_) {}

bool NewtonSystem::update(const double* probabilities, Index samples) {
  const Index classes = problem_.classes;
  const Span<const double> costs = problem_.primal.costs;
  const auto for_rows = [&](const auto& visit) {
    const Team team = design_.team().for_work(static_cast<double>(4 * classes * design_.rows()));
    team.for_ranges(design_.rows(), 1 + 16384 / classes, [&](Index first, Index count, int /*worker*/) {
      team.job().throw_if_ended();
      for (Index i = first; i < first + count; ++i) visit(i, probabilities + i * classes);
    });
  };
  for_rows(
      [&](Index i, const double* p) { kept_[i * classes] = static_cast<int>(std::max_element(p, p + classes) - p); });
  const bool is_exact = 2 * samples >= classes;
  double doubt = 0;
  for (Index i = 0; i < design_.rows(); ++i) doubt += costs[i] * (1 - probabilities[i * classes + kept_[i * classes]]);
  const double mean_doubt = is_exact ? 0 : doubt / static_cast<double>(design_.rows());
  for_rows([&](Index i, const double* p) {
    sample_row(i, p, std::min(mean_doubt / costs[i], 1.0) / static_cast<double>(samples));
  });
  const double entries = std::accumulate(counts_.begin(), counts_.end(), 0.0) / static_cast<double>(design_.rows());
  row_cost_ = design_.features().row_cost() * entries;
  find_scales();
  return is_exact;
}

// Systematic sampling: the probabilities below the threshold are added up, and the class at which their sum passes a
// multiple of it stands for them. The golden ratio spreads the rows' starting points evenly.
void NewtonSystem::sample_row(Index i, const double* probabilities, double threshold) {
  constexpr double kGoldenRatio = 0.6180339887498949;
  int* const kept = &kept_[i * problem_.classes];
  double* const shares = &shares_[i * problem_.classes];
  const double turns = kGoldenRatio * static_cast<double>(i);
  double carried = threshold * (turns - std::floor(turns));
  double total = shares[0] = probabilities[kept[0]];
  int count = 1;
  for (int k = 0; k < problem_.classes; ++k) {
    if (k == kept[0]) continue;
    if (probabilities[k] < threshold) {
      carried += probabilities[k];
      if (carried < threshold) continue;
      carried -= threshold;
    }
    kept[count] = k;
    total += shares[count++] = std::max(probabilities[k], threshold);
  }
  for (int e = 0; e < count; ++e) shares[e] /= total;
  counts_[i] = count;
}

void NewtonSystem::find_scales() {
  const Index columns = design_.columns();
  const Index last = columns - 1;
  // Sums each row's diagonal curvature times the row, as add(row, curvature, sums) takes it.
  const auto add_up = [&](Span<double> sums, const auto& add) {
    design_.add_up(design_.rows(), row_cost_, sums, [&](Index first, Index count, double* partial) {
      for (Index i = first; i < first + count; ++i) {
        const double* shares = &shares_[i * problem_.classes];
        const double others = std::accumulate(shares + 1, shares + counts_[i], 0.0);
        for (Index e = 0; e < counts_[i]; ++e) {
          const Index machine = kept_[i * problem_.classes + e] - problem_.first_class();
          const double curvature = problem_.primal.costs[i] * shares[e] * (e == 0 ? others : 1 - shares[e]);
          if (machine >= 0) add(design_.row(i), curvature, partial + machine * columns);
        }
      }
    });
  };
  add_up(means_, [&](const StoredRow& row, double curvature, double* sums) {
    row.add_to(curvature, sums);
    sums[last] += curvature;
  });
  add_up(scales_, [](const StoredRow& row, double curvature, double* sums) {
    for (Index k = 0; k < row.size; ++k) sums[row.column(k)] += curvature * row.values[k] * row.values[k];
  });
  // On sparse data the full diagonal can do harm, and a small share of it is safer (Hsia, Chiang and Lin, 2018).
  const double share = design_.features().is_sparse() ? 0.01 : 1;
  // A variance below this share of the mean square is rounding error.
  constexpr double kLeastVariance = 1e-14;
  const double* offset = design_.features().offset();
  const bool has_intercept = offset[last] != 0;
  for (Index start = 0; start < size_; start += columns) {
    const double total = std::max(means_[start + last], std::numeric_limits<double>::min());
    for (Index j = 0; j < last; ++j) {
      const double stored_mean = means_[start + j] / total;
      const double mean = stored_mean + offset[j];
      const double squares = scales_[start + j];
      const double spread = std::max(squares - total * stored_mean * stored_mean, kLeastVariance * squares);
      scales_[start + j] = 1 / std::sqrt(1 + share * (has_intercept ? spread : spread + total * mean * mean));
      means_[start + j] = has_intercept ? mean : 0;
    }
    totals_[start / columns] = total;
  }
}

void NewtonSystem::to_weights(Span<double> vector) const {
  const Index last = design_.columns() - 1;
  for (Index j = 0; j < size_; ++j) vector[j] *= scales_[j];
  for (Index start = 0; start < size_; start += last + 1) {
    vector[start + last] -= inner_product(&means_[start], &vector[start], last);
  }
  center_machines(vector, problem_.machines());
}

void NewtonSystem::from_weights(Span<double> vector) const {
  const Index last = design_.columns() - 1;
  center_machines(vector, problem_.machines());
  for (Index start = 0; start < size_; start += last + 1) {
    add_multiple(-vector[start + last], &means_[start], last, &vector[start]);
  }
  for (Index j = 0; j < size_; ++j) vector[j] *= scales_[j];
}

void NewtonSystem::apply(const double* vector, Index /*count*/, double* product) {
  const Index columns = design_.columns();
  const Index first_class = problem_.first_class();
  std::copy_n(vector, size_, direction_.data());
  to_weights(direction_);
  const std::vector<double> shared = products_.shared_values(direction_.data());
  design_.add_up(design_.rows(), row_cost_, {product, size_}, [&](Index first, Index count, double* partial) {
    std::vector<double> changes(problem_.classes);
    for (Index i = first; i < first + count; ++i) {
      if (counts_[i] == 1) continue;
      const StoredRow row = design_.row(i);
      const int* kept = &kept_[i * problem_.classes];
      const double* shares = &shares_[i * problem_.classes];
      // Changes are measured from the most probable class's, so that a probability near 1 causes no cancellation.
      double mean = 0;
      for (Index e = 0; e < counts_[i]; ++e) {
        const Index machine = kept[e] - first_class;
        changes[e] = machine < 0 ? 0 : row.dot(&direction_[machine * columns]) + shared[kept[e]];
        mean += shares[e] * (changes[e] - changes[0]);
      }
      for (Index e = 0; e < counts_[i]; ++e) {
        if (kept[e] < first_class) continue;
        double* const sums = partial + (kept[e] - first_class) * columns;
        const double factor = problem_.primal.costs[i] * shares[e] * (changes[e] - changes[0] - mean);
        row.add_to(factor, sums);
        sums[columns - 1] += factor;
      }
    }
  });
  products_.add_offsets({product, size_});
  for (Index start = 0; start < size_; start += columns)
    add_multiple(1, &direction_[start], columns - 1, product + start);
  from_weights({product, size_});
  for (Index m = 0, j = columns - 1; j < size_; ++m, j += columns) {
    product[j] += dampings_[m] * scales_[j] * scales_[j] * vector[j];
  }
}

// No penalty holds an intercept, so it has no curvature where its class's probabilities are all near 0 or 1. A damping
// that vanishes at the optimum keeps its step finite. It acts on the intercept of the centered columns.
double NewtonSystem::set_gradient(Span<const double> gradient) {
  constexpr double kLongestInterceptStep = 16;
  const Index last = design_.columns() - 1;
  for (Index m = 0, j = last; j < size_; ++m, j += last + 1) {
    dampings_[m] = std::abs(gradient[j]) / kLongestInterceptStep;
    scales_[j] = design_.features().offset()[last] / std::sqrt(totals_[m] + dampings_[m]);
  }
  for (Index j = 0; j < size_; ++j) right_side_[j] = -gradient[j];
  from_weights(right_side_);
  return std::sqrt(inner_product(right_side_.data(), right_side_.data(), size_));
}

bool NewtonSystem::solve(double accuracy, std::int64_t most_iterations, Span<double> step) {
  CgSettings settings;
  settings.relative_tolerance = accuracy;
  settings.max_iterations = most_iterations;
  std::fill(step.begin(), step.end(), 0);
  const CgResult result =
      solver_.solve(*this, size_, 1, right_side_.data(), step.data(), settings, design_.team().job())[0];
  to_weights(step);
  return result.stop_reason == StopReason::kConverged;
}

}  // namespace widemargin
