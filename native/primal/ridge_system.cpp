#include "primal/ridge_system.h"

#include <cmath>

#include "linalg/cholesky.h"
#include "linalg/conjugate_gradients.h"
#include "primal/gram_sums.h"

namespace widemargin {
namespace {

// Keeps its factor for as long as the active rows stay the same.
class FactoredSystem : public RidgeSystem {
 public:
  explicit FactoredSystem(Design& design) : design_(design) {}

  bool solve(const Ridge& ridge, double /*accuracy*/, double* step) final {
    if (!factor_ || !std::equal(factored_.begin(), factored_.end(), ridge.active.begin(), ridge.active.end())) {
      factor(ridge.active);
    }
    find_step(ridge, *factor_, step);  // NOLINT(bugprone-unchecked-optional-access)
    return !damped_;
  }

 protected:
  // `afresh` forbids the use of earlier sums.
  virtual void prepare(Span<const int> active, bool afresh) = 0;
  virtual SymmetricMatrix assemble(Span<const int> active) = 0;
  virtual void find_step(const Ridge& ridge, const Cholesky& factor, double* step) = 0;

  template <typename Entry>
  SymmetricMatrix matrix_of(Index size, const Entry& entry) const {
    SymmetricMatrix matrix(size, design_.team());
    for_each_entry(size, design_.team(), [&](Index i, Index j) { matrix(i, j) = entry(i, j); });
    return matrix;
  }

  Design& design_;

 private:
  // The matrix is positive definite, but at a huge C rounding can swallow its identity term. A little damping then
  // gives a direction that the next steps refine.
  void factor(Span<const int> active) {
    const Job& job = design_.team().job();
    for (const double damping : {0.0, 1e-12, 1e-9, 1e-6}) {
      factor_.reset();
      damped_ = damping > 0;
      prepare(active, damped_);
      SymmetricMatrix matrix = assemble(active);
      for (Index i = 0; i < matrix.size(); ++i) {
        matrix(i, i) *= 1 + damping;
        if (!std::isfinite(matrix(i, i))) throw primal_overflow();
      }
      factor_.emplace(std::move(matrix), design_.team(), [&](double /*fraction*/) { return !job.out_of_time(); });
      if (factor_->status() == Cholesky::Status::kStopped) throw OutOfTime();
      if (factor_->status() == Cholesky::Status::kComplete) return factored_.assign(active.begin(), active.end());
    }
    throw not_positive_definite("The matrix of a Newton step");
  }

  std::optional<Cholesky> factor_;
  std::vector<int> factored_;
  bool damped_ = false;
};

// (I + F'DF) step = -gradient, over the active rows. Drift in the sums costs no accuracy, because the gradient is
// always computed afresh.
class TallSystem final : public FactoredSystem {
 public:
  explicit TallSystem(Design& design) : FactoredSystem(design), sums_(design) {}

 private:
  void prepare(Span<const int> active, bool afresh) override { sums_.cover(active, afresh); }

  SymmetricMatrix assemble(Span<const int> /*active*/) override {
    return matrix_of(design_.columns(), [&](Index i, Index j) { return sums_(i, j) + (i == j ? 1 : 0); });
  }

  void find_step(const Ridge& ridge, const Cholesky& factor, double* step) override {
    for (Index j = 0; j < design_.columns(); ++j) step[j] = -ridge.gradient[j];
    factor.solve(step, 1);
  }

  ColumnGram sums_;
};

// (1 / D + FF') z = targets over the active rows, and the minimiser is F'z. The columns drop out of the loop.
class WideSystem final : public FactoredSystem {
 public:
  explicit WideSystem(Design& design) : FactoredSystem(design), multipliers_(design.rows()) {}

 private:
  void prepare(Span<const int> /*active*/, bool /*afresh*/) override {
    if (gram_.size() == 0) gram_ = row_gram(design_);
  }

  SymmetricMatrix assemble(Span<const int> active) override {
    return matrix_of(active.size(), [&](Index i, Index j) {
      return gram_(active[i], active[j]) + (i == j ? 1 / design_.problem().curvature(active[i]) : 0);
    });
  }

  // The second round solves for what the first one's weights leave over. It recovers digits that FF' has lost.
  void find_step(const Ridge& ridge, const Cholesky& factor, double* step) override {
    std::vector<double> remainder(ridge.active.size());
    std::fill(multipliers_.begin(), multipliers_.end(), 0);
    std::fill_n(step, design_.columns(), 0);
    for (int round = 0; round < 2; ++round) {
      const double shared = design_.features().offset_dot(step);
      for (Index k = 0; k < ridge.active.size(); ++k) {
        const int i = ridge.active[k];
        const double value = round == 0 ? 0 : design_.row(i).dot(step) + shared;
        remainder[k] = ridge.targets[i] - value - multipliers_[i] / design_.problem().curvature(i);
      }
      if (!remainder.empty()) factor.solve(remainder.data(), 1);
      for (Index k = 0; k < ridge.active.size(); ++k) multipliers_[ridge.active[k]] = remainder[k];
      design_.combine(ridge.active, correction_.data(), [&](int i, const StoredRow&) { return multipliers_[i]; });
      add_multiple(1, correction_.data(), design_.columns(), step);
    }
    add_multiple(-1, ridge.weights.data(), design_.columns(), step);
  }

  SymmetricMatrix gram_;
  std::vector<double> multipliers_;
  std::vector<double> correction_ = std::vector<double>(design_.columns());
};

class DiagonalInverse final : public LinearOperator {
 public:
  void apply(const double* vectors, Index /*count*/, double* products) override {
    for (Index j = 0; j < length(diagonal); ++j) products[j] = vectors[j] / diagonal[j];
  }

  std::vector<double> diagonal;
};

// The tall system by conjugate gradients, with no matrix.
class IterativeSystem final : public RidgeSystem, private LinearOperator {
 public:
  explicit IterativeSystem(Design& design) : design_(design) {}

  bool solve(const Ridge& ridge, double accuracy, double* step) override {
    constexpr std::int64_t kMostIterations = 2000;
    const Index size = design_.columns();
    active_ = ridge.active;
    precondition();
    CgSettings settings;
    settings.relative_tolerance = accuracy;
    settings.max_iterations = kMostIterations;
    settings.preconditioner = &preconditioner_;
    std::fill_n(step, size, 0);
    const Job& job = design_.team().job();
    const CgResult result = solver_.solve(*this, size, 1, ridge.gradient.data(), step, settings, job).front();
    for (Index j = 0; j < size; ++j) step[j] = -step[j];
    return result.stop_reason == StopReason::kConverged;
  }

 private:
  void apply(const double* vectors, Index /*count*/, double* products) override {
    const double shared = design_.features().offset_dot(vectors);
    const PrimalProblem& problem = design_.problem();
    design_.combine(active_, products,
                    [&](int i, const StoredRow& row) { return problem.curvature(i) * (row.dot(vectors) + shared); });
    add_multiple(1, vectors, design_.columns(), products);
  }

  // The plain diagonal scatters the eigenvalues at 1 that sparse data has in plenty, so it is mixed with the identity
  // (Hsia, Chiang and Lin, 2018).
  void precondition() {
    constexpr double kShareOfDiagonal = 0.01;
    preconditioner_.diagonal = column_squares(design_, active_);
    for (double& value : preconditioner_.diagonal) value = 1 + kShareOfDiagonal * value;
  }

  Design& design_;
  Span<const int> active_;
  DiagonalInverse preconditioner_;
  ConjugateGradients solver_;
};

}  // namespace

std::unique_ptr<RidgeSystem> make_ridge_system(SystemForm form, Design& design) {
  if (form == SystemForm::kTall) return std::make_unique<TallSystem>(design);
  if (form == SystemForm::kWide) return std::make_unique<WideSystem>(design);
  return std::make_unique<IterativeSystem>(design);
}

double ridge_system_bytes(SystemForm form, Index rows, const FeatureSource& source, int threads) {
  constexpr double kIterativeVectors = 7;
  const Index columns = source.stored_columns() + 1;
  if (form == SystemForm::kIterative) return kIterativeVectors * sizeof(double) * static_cast<double>(columns);
  const Index size = form == SystemForm::kTall ? columns : rows;
  return 2 * SymmetricMatrix::bytes(size) + Cholesky::scratch_bytes(size, threads) +
         gram_scratch_bytes(size, source, threads);
}

}  // namespace widemargin
