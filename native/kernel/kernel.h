// The kernels, each as a function of one measure of two rows. src/math/kernels.ts has the same table.
#pragma once

#include <cstdint>

namespace widemargin {

enum class Measure : std::uint8_t {
  kDotProduct,
  kSquaredDistance,
  kManhattanDistance,
  // The caller's matrix holds the kernel values themselves.
  kPrecomputed,
};

// What a kernel makes of its measure m.
enum class Activation : std::uint8_t {
  kIdentity,   // m
  kPower,      // (gamma m + coef0)^degree
  kTanh,       // tanh(gamma m + coef0)
  kDecay,      // exp(-gamma m)
  kRootDecay,  // exp(-gamma sqrt(m))
};

struct KernelKind {
  const char* name;
  Measure measure;
  Activation activation;
};

inline constexpr KernelKind kKernels[] = {
    {"rbf", Measure::kSquaredDistance, Activation::kDecay},
    {"linear", Measure::kDotProduct, Activation::kIdentity},
    {"poly", Measure::kDotProduct, Activation::kPower},
    {"sigmoid", Measure::kDotProduct, Activation::kTanh},
    {"laplacian", Measure::kManhattanDistance, Activation::kDecay},
    {"exponential", Measure::kSquaredDistance, Activation::kRootDecay},
    {"precomputed", Measure::kPrecomputed, Activation::kIdentity},
};

struct Kernel {
  Measure measure = Measure::kSquaredDistance;
  Activation activation = Activation::kDecay;
  double gamma = 1;
  int degree = 3;
  double coef0 = 0;

  bool is_precomputed() const { return measure == Measure::kPrecomputed; }
  bool is_linear() const { return measure == Measure::kDotProduct && activation == Activation::kIdentity; }
  // Whether it depends on differences alone, so that columns may be shifted freely.
  bool is_radial() const { return measure == Measure::kSquaredDistance || measure == Measure::kManhattanDistance; }
  bool may_be_indefinite() const {
    return is_precomputed() || activation == Activation::kTanh || (activation == Activation::kPower && coef0 < 0);
  }
};

}  // namespace widemargin
