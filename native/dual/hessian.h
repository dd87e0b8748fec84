// The matrix Q of a dual problem, on top of the kernel matrix of its distinct rows.
#pragma once

#include <memory>
#include <tuple>
#include <vector>

#include "dual/coupled_matrix.h"
#include "dual/iterate.h"
#include "kernel/kernel_matrix.h"

namespace widemargin {

// Successive problems over the same rows can use one Hessian, and so one row cache.
class Hessian {
 public:
  Hessian(DataSet& data, Span<const int> variable_rows, const Team& team, const Coupling& coupling = {});

  DataSet& data() const { return data_; }
  const Team& team() const { return team_; }
  Span<const int> rows() const { return rows_; }
  // Whether the kernel matrix is that of the rows' dot products, so that a weight vector can stand in for it.
  bool is_linear() const { return data_.data().kernel.is_linear() && coupling_.functions == 0; }
  // The place of a variable's row in the kernel matrix.
  int place_of(Index variable) const { return places_.empty() ? static_cast<int>(variable) : places_[variable]; }

  template <typename T>
  KernelMatrix<T>& kernel() {
    auto& matrix = std::get<std::unique_ptr<KernelMatrix<T>>>(matrices_);
    if (matrix) return *matrix;
    matrix = make_kernel_matrix<T>(data_, rows_, team_);
    if (coupling_.functions > 0) matrix = make_coupled_matrix<T>(std::move(matrix), coupled_places_, coupling_);
    return *matrix;
  }
  KernelProducts& products(Precision precision) {
    return precision == Precision::kSingle ? static_cast<KernelProducts&>(kernel<float>()) : kernel<double>();
  }
  // Gives back the memory of the single-precision matrix.
  void release_single() { std::get<0>(matrices_).reset(); }

  struct Product {
    const DualProblem& problem;
    Precision precision;
    // Whether the changed variables are likely to change again.
    bool recurring;
    // Both ascend by variable.
    Span<const Change> changes;
    Span<const int> targets;
  };
  // output[i] += (Q changes)[i], for each target i.
  void add(const Product& product, Span<double> output);

 private:
  KernelProducts& cheapest_products(const Product& product);

  DataSet& data_;
  Team team_;
  std::vector<int> rows_;
  // Empty where no two variables share a row.
  std::vector<int> places_;
  // A coupled kernel matrix has a row for each variable, and takes over their places.
  Coupling coupling_;
  std::vector<int> coupled_places_;
  std::tuple<std::unique_ptr<KernelMatrix<float>>, std::unique_ptr<KernelMatrix<double>>> matrices_;
  std::unique_ptr<KernelProducts> weight_vector_;
  std::vector<int> target_places_;
  Buffer<double> sums_;
};

}  // namespace widemargin
