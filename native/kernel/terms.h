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

template <KernelForm Form, typename T>
WIDEMARGIN_INLINE Vec<T> activate(Vec<T> sum, const Kernel& kernel) {
  if constexpr (Form != KernelForm::kProduct) {
    return exp2_of_negative(sum);
  } else {
    if (kernel.name == KernelName::kLinear) return sum;
    return kernel.name == KernelName::kPoly ? integer_power(sum, kernel.degree) : hyperbolic_tangent(sum);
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
