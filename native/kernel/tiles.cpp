#include "kernel/tiles.h"

#include <algorithm>

#include "kernel/terms.h"

namespace widemargin {
namespace {

// With Panels::kVectors, this fills three quarters of the vector registers with sums.
constexpr int kTileTargets = 6;

// One pass over some targets and all sources. It either stores the values or weighs them.
template <typename T>
struct Sweep {
  Span<const Point<T>> targets;
  const Panels<T>& sources;
  // Targets x padded sources, or null.
  const T* cold_sums;
  // Null to store.
  const T* weights;
  // A row for each target: its kernel values, or one vector of partial sums.
  T* output;
  Index output_stride;
  bool activates = true;
};

template <KernelForm Form, int Targets, int Vectors, typename T>
WIDEMARGIN_INLINE void add_dense_columns(const Point<T>* targets, const T* panel, Index slots,
                                         Vec<T> (&sums)[Targets][Vectors]) {
  using V = Vec<T>;
  for (Index slot = 0; slot < slots; ++slot, panel += Panels<T>::kWidth) {
    V sources[Vectors];
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < Vectors; ++v) sources[v] = V::load(panel + v * V::kLanes);
    WIDEMARGIN_UNROLL
    for (int t = 0; t < Targets; ++t) {
      const V target = V::all(targets[t].dense[slot]);
      WIDEMARGIN_UNROLL
      for (int v = 0; v < Vectors; ++v) sums[t][v] = add_dense_term<Form>(target, sources[v], sums[t][v]);
    }
  }
}

template <KernelForm Form, int Vectors, typename T>
WIDEMARGIN_INLINE void add_hot_columns(const Point<T>& target, const T* panel, Vec<T> (&sums)[Vectors]) {
  using V = Vec<T>;
  for (const SparseValue<T>& hot : Span(target.sparse, target.hot_count)) {
    const T* sources = panel + Index{hot.key} * Panels<T>::kWidth;
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < Vectors; ++v) {
      sums[v] = add_sparse_term<Form>(V::all(hot.value), V::load(sources + v * V::kLanes), sums[v]);
    }
  }
}

// Takes one target from the sums of its dense columns to the output.
template <KernelForm Form, int Vectors, typename T>
WIDEMARGIN_INLINE void finish_target(const Sweep<T>& sweep, Index target, Index source, const T* panel,
                                     Vec<T> (&sums)[Vectors]) {
  using V = Vec<T>;
  if constexpr (Form == KernelForm::kGaussianDirect) {
    WIDEMARGIN_UNROLL
    for (V& sum : sums) sum = sum * V::all(T{-0.5});
  }
  add_hot_columns<Form>(sweep.targets[target], panel, sums);
  if (sweep.cold_sums != nullptr) {
    const T* cold = sweep.cold_sums + target * sweep.sources.padded_size() + source;
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < Vectors; ++v) sums[v] = sums[v] + V::load(cold + v * V::kLanes);
  }
  const V offset = V::all(sweep.targets[target].offset);
  WIDEMARGIN_UNROLL
  for (Index v = 0; v < Vectors; ++v) {
    const V offsets = offset + V::load(sweep.sources.offsets() + source + v * V::kLanes);
    sums[v] = sums[v] + offsets;
  }
  if (sweep.activates) {
    WIDEMARGIN_UNROLL
    for (V& sum : sums) sum = activate_form<Form>(sum, sweep.sources.space().kernel());
  }

  T* output = sweep.output + target * sweep.output_stride;
  if (sweep.weights == nullptr) {
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < Vectors; ++v) sums[v].store(output + source + v * V::kLanes);
    return;
  }
  V total = V::load(output);
  WIDEMARGIN_UNROLL
  for (Index v = 0; v < Vectors; ++v)
    total = multiply_add(V::load(sweep.weights + source + v * V::kLanes), sums[v], total);
  total.store(output);
}

// Runs tiles of Targets x Vectors down the targets from `target` on, and returns the first one left over.
template <KernelForm Form, int Targets, int Vectors, typename T>
Index run_tiles(const Sweep<T> sweep, Index target, Index source) {
  const T* panel = sweep.sources.values_from(source);
  const Index dense_slots = sweep.sources.space().dense_slots();
  for (; target + Targets <= sweep.targets.size(); target += Targets) {
    Vec<T> sums[Targets][Vectors];
    WIDEMARGIN_UNROLL
    for (auto& row : sums) {
      WIDEMARGIN_UNROLL
      for (Vec<T>& sum : row) sum = Vec<T>::all(0);
    }
    add_dense_columns<Form>(&sweep.targets[target], panel, dense_slots, sums);
    WIDEMARGIN_UNROLL
    for (int t = 0; t < Targets; ++t) finish_target<Form>(sweep, target + t, source, panel, sums[t]);
  }
  return target;
}

template <KernelForm Form, int Vectors, typename T>
void run_all_targets(const Sweep<T>& sweep, Index source) {
  Index left_over = sweep.targets.size() < kTileTargets ? 0 : run_tiles<Form, kTileTargets, Vectors>(sweep, 0, source);
  // One target alone has too few sums under way to hide the latency of each.
  if constexpr (Vectors == Panels<T>::kVectors) {
    if (left_over + 2 <= sweep.targets.size()) left_over = run_tiles<Form, 2, Vectors>(sweep, left_over, source);
  }
  if (left_over < sweep.targets.size()) run_tiles<Form, 1, Vectors>(sweep, left_over, source);
}

// One pass as wide as the panel is full: a vector at a time would load each target's values several times over.
template <KernelForm Form, int MostVectors, typename T>
void run_last_panel(const Sweep<T>& sweep, Index source, Index vectors) {
  if (vectors == MostVectors) return run_all_targets<Form, MostVectors>(sweep, source);
  if constexpr (MostVectors > 1) run_last_panel<Form, MostVectors - 1>(sweep, source, vectors);
}

template <KernelForm Form, typename T>
void sum_cold_columns(const Point<T>& target, const Panels<T>& sources, T* sums) {
  std::fill_n(sums, sources.padded_size(), T{0});
  for (int k = target.hot_count; k < target.sparse_count; ++k) {
    const SparseValue<T> cold = target.sparse[k];
    for (const auto& posting : sources.postings(cold.key)) {
      sums[posting.source] = add_sparse_term<Form>(cold.value, posting.value, sums[posting.source]);
    }
  }
}

template <KernelForm Form, typename T>
void run_all_sources(const Sweep<T>& sweep, const Job& job) {
  const Index end = sweep.sources.padded_size();
  Index source = 0;
  for (; source + Panels<T>::kWidth <= end; source += Panels<T>::kWidth) {
    job.throw_if_cancelled();
    run_all_targets<Form, Panels<T>::kVectors>(sweep, source);
  }
  run_last_panel<Form, Panels<T>::kVectors - 1>(sweep, source, (end - source) / Vec<T>::kLanes);
}

template <KernelForm Form, typename T>
void run_sweep(const Sweep<T>& sweep, Buffer<T>& cold_buffer, const Job& job) {
  if (!sweep.sources.has_postings()) return run_all_sources<Form>(sweep, job);

  // Few targets at a time, so that their scattered sums stay in cache.
  constexpr Index kTargetsAtOnce = Index{4} * kTileTargets;
  const Index stride = sweep.sources.padded_size();
  T* cold_sums = scratch(cold_buffer, kTargetsAtOnce * stride);
  for (Index first = 0; first < sweep.targets.size(); first += kTargetsAtOnce) {
    Sweep<T> part = sweep;
    part.targets = sweep.targets.slice(first, kTargetsAtOnce);
    part.cold_sums = cold_sums;
    part.output += first * sweep.output_stride;
    for (Index t = 0; t < part.targets.size(); ++t) {
      sum_cold_columns<Form>(part.targets[t], sweep.sources, cold_sums + t * stride);
    }
    run_all_sources<Form>(part, job);
  }
}

}  // namespace

template <typename T>
void Tiles<T>::store(Span<const Point<T>> targets, const Panels<T>& sources, T* values, Index stride) {
  const Sweep<T> sweep{targets, sources, nullptr, nullptr, values, stride};
  with_form(sources.space().form(), [&](auto form) { run_sweep<form()>(sweep, cold_sums_, *job_); });
}

template <typename T>
void Tiles<T>::store_exponents(Span<const Point<T>> targets, const Panels<T>& sources, T* exponents, Index stride) {
  const Sweep<T> sweep{targets, sources, nullptr, nullptr, exponents, stride, false};
  with_form(sources.space().form(), [&](auto form) { run_sweep<form()>(sweep, cold_sums_, *job_); });
}

template <typename T>
void Tiles<T>::add_weighted(Span<const Point<T>> targets, const Panels<T>& sources, const T* weights, double* sums) {
  constexpr Index kLanes = Vec<T>::kLanes;
  T* lane_sums = scratch(lane_sums_, targets.size() * kLanes);
  std::fill_n(lane_sums, targets.size() * kLanes, T{0});
  const Sweep<T> sweep{targets, sources, nullptr, weights, lane_sums, kLanes};
  with_form(sources.space().form(), [&](auto form) { run_sweep<form()>(sweep, cold_sums_, *job_); });
  for (Index t = 0; t < targets.size(); ++t) sums[t] += Vec<T>::load(lane_sums + t * kLanes).sum();
}

template class Tiles<float>;
template class Tiles<double>;

}  // namespace widemargin
