// The arithmetic of each kernel form, written once for scalars and vectors. Each term is symmetric in x and y to the
// last bit, and so is the kernel: SMO can cycle on a matrix that is not.
#pragma once

#include <cmath>
#include <type_traits>

#include "core/vector_math.h"
#include "kernel/feature_space.h"

namespace widemargin {

template <KernelForm Form, typename V>
WIDEMARGIN_INLINE V add_dense_term(V x, V y, V sum) {
  using std::abs;
  if constexpr (Form == KernelForm::kGaussianDirect) {
    return multiply_add(x - y, x - y, sum);  // Halved and negated once, after the last dense column.
  } else if constexpr (Form == KernelForm::kLaplacian) {
    return sum - abs(x - y);
  } else {
    return multiply_add(x, y, sum);
  }
}

// Zero where either value is, so that only shared columns need a visit. The offsets hold the rest.
template <KernelForm Form, typename V>
WIDEMARGIN_INLINE V add_sparse_term(V x, V y, V sum) {
  using std::abs;
  if constexpr (Form == KernelForm::kLaplacian) {
    return sum + ((abs(x) + abs(y)) - abs(x - y));
  } else {
    return multiply_add(x, y, sum);
  }
}

// `sum` has gamma and coef0 folded in. That of a radial kernel is negative, and counts in powers of two.
template <typename T>
WIDEMARGIN_INLINE Vec<T> activate(Vec<T> sum, const Kernel& kernel) {
  switch (kernel.activation) {
    case Activation::kIdentity:
      return sum;
    case Activation::kPower:
      return integer_power(sum, kernel.degree);
    case Activation::kTanh:
      return hyperbolic_tangent(sum);
    case Activation::kDecay:
      return exp2_of_negative(sum);
    case Activation::kRootDecay:
      return exp2_of_negative(Vec<T>::all(0) - sqrt(max(Vec<T>::all(0), Vec<T>::all(0) - sum)));
  }
  unreachable();
}

// The kernel's value from its measure of two rows, for callers that have not folded gamma into the rows.
WIDEMARGIN_INLINE Vec<double> kernel_value(Vec<double> measure, const Kernel& kernel) {
  using V = Vec<double>;
  const V gamma = V::all(kernel.gamma);
  switch (kernel.activation) {
    case Activation::kIdentity:
      return measure;
    case Activation::kPower:
    case Activation::kTanh:
      return activate(multiply_add(measure, gamma, V::all(kernel.coef0)), kernel);
    case Activation::kDecay:
      return exp2_of_negative(measure * gamma * V::all(-kLog2E));
    case Activation::kRootDecay:
      return exp2_of_negative(sqrt(max(V::all(0), measure)) * gamma * V::all(-kLog2E));
  }
  unreachable();
}

// A tile whose form allows one activation only is compiled with that one alone.
template <KernelForm Form, typename T>
WIDEMARGIN_INLINE Vec<T> activate_form(Vec<T> sum, const Kernel& kernel) {
  if constexpr (Form == KernelForm::kProduct || Form == KernelForm::kGaussianDirect) {
    return activate(sum, kernel);
  } else {
    return exp2_of_negative(sum);
  }
}

template <KernelForm Form>
using FormConstant = std::integral_constant<KernelForm, Form>;

// Calls visit with the form as a compile-time constant.
template <typename Visit>
void with_form(KernelForm form, const Visit& visit) {
  switch (form) {
    case KernelForm::kGaussian:
      return visit(FormConstant<KernelForm::kGaussian>{});
    case KernelForm::kGaussianDirect:
      return visit(FormConstant<KernelForm::kGaussianDirect>{});
    case KernelForm::kLaplacian:
      return visit(FormConstant<KernelForm::kLaplacian>{});
    case KernelForm::kProduct:
      return visit(FormConstant<KernelForm::kProduct>{});
  }
}

}  // namespace widemargin
