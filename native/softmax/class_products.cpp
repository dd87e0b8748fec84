#include "softmax/class_products.h"

#include <array>

#include "linalg/tile_product.h"

namespace widemargin {
namespace {

// With fewer machines, most of a tile would be padding.
bool suits_tiles(bool is_sparse, Index machines) { return !is_sparse && machines >= 6; }

}  // namespace

ClassProducts::ClassProducts(Design& design, const SoftmaxProblem& problem)
    : design_(design), problem_(problem), is_tiled_(suits_tiles(design.features().is_sparse(), problem.machines())) {}

double ClassProducts::bytes(const FeatureSource& source, Index machines, int threads) {
  if (!suits_tiles(source.is_sparse(), machines)) return 0;
  const Index columns = whole_strips(source.stored_columns() + 1);
  const Index per_thread = kStrip * columns + kDepth * (whole_strips(machines) + kStrip);
  return sizeof(double) * static_cast<double>(columns * whole_strips(machines) + threads * per_thread);
}

std::vector<double> ClassProducts::shared_values(const double* weights) const {
  std::vector<double> shared(problem_.classes);
  for (Index m = 0; m < problem_.machines(); ++m) {
    shared[problem_.first_class() + m] = design_.features().offset_dot(weights + m * design_.columns());
  }
  return shared;
}

void ClassProducts::add_offsets(Span<double> sums) const {
  const Index columns = design_.columns();
  for (double* own = sums.begin(); own != sums.end(); own += columns) {
    add_multiple(std::exchange(own[columns - 1], 0), design_.features().offset(), columns, own);
  }
}

void ClassProducts::multiply(const double* weights, double* values) {
  const std::vector<double> shared = shared_values(weights);
  if (is_tiled_) return multiply_tiles(weights, shared, values);
  const Features& features = design_.features();
  const Team team = design_.team().for_work(features.row_cost() * static_cast<double>(design_.rows()) *
                                            static_cast<double>(problem_.machines()));
  team.for_ranges(design_.rows(), features.rows_per_range(), [&](Index first, Index count, int /*worker*/) {
    team.job().throw_if_ended();
    for (Index k = problem_.first_class(); k < problem_.classes; ++k) {
      const double* own = weights + (k - problem_.first_class()) * design_.columns();
      for (Index i = first; i < first + count; ++i)
        values[i * problem_.classes + k] = design_.row(i).dot(own) + shared[k];
    }
  });
}

void ClassProducts::combine(const double* coefficients, Span<double> sums) {
  const Index columns = design_.columns();
  const auto add_rows = [&](Index first, Index count, double* partial) {
    for (Index k = problem_.first_class(); k < problem_.classes; ++k, partial += columns) {
      for (Index i = first; i < first + count; ++i) {
        design_.row(i).add_to(coefficients[i * problem_.classes + k], partial);
        partial[columns - 1] += coefficients[i * problem_.classes + k];
      }
    }
  };
  if (is_tiled_) {
    combine_tiles(coefficients, sums);
  } else {
    design_.add_up(design_.rows(), design_.features().row_cost() * static_cast<double>(problem_.machines()), sums,
                   add_rows);
  }
  add_offsets(sums);
}

void ClassProducts::multiply_tiles(const double* weights, const std::vector<double>& shared, double* values) {
  const Index depth = design_.columns() - 1;
  const Index classes = problem_.classes;
  double* const strips = scratch(packed_, whole_strips(classes) * depth);
  for (Index k = 0; k < whole_strips(classes); ++k) {
    double* const own = strips + k / kStrip * kStrip * depth + k % kStrip;
    for (Index j = 0; j < depth; ++j) own[j * kStrip] = k < classes ? weights[k * (depth + 1) + j] : 0;
  }
  const Team team = design_.team().for_work(static_cast<double>(design_.rows() * depth * classes) / 4);
  std::vector<Buffer<double>> panels(team.width());
  team.for_ranges(design_.rows(), kStrip, [&](Index first, Index count, int worker) {
    team.job().throw_if_ended();
    double* const panel = scratch(panels[worker], kStrip * depth);
    for (Index i = 0; i < kStrip; ++i) {
      const double* row = design_.row(first + std::min(i, count - 1)).values;
      for (Index j = 0; j < depth; ++j) panel[j * kStrip + i] = row[j];
    }
    for (Index k = 0; k < classes; k += kStrip) {
      std::array<double, kTileValues> tile{};
      for (Index j = 0; j < depth; j += kDepth) {
        add_tile_product(panel + j * kStrip, strips + k * depth + j * kStrip, std::min(kDepth, depth - j), 1,
                         tile.data());
      }
      for (Index i = 0; i < count; ++i) {
        double* const own = values + (first + i) * classes + k;
        for (Index c = 0; c < std::min(kStrip, classes - k); ++c) own[c] = tile[i * kStrip + c] + shared[k + c];
      }
    }
  });
}

// A one follows each stored row, so that the last column gets the total of the coefficients.
void ClassProducts::combine_tiles(const double* coefficients, Span<double> sums) {
  const Index columns = design_.columns();
  const Index classes = problem_.classes;
  const Index padded = whole_strips(classes);
  const auto add_block = [&](Index first, Index depth, double* tiles) {
    Buffer<double> left(padded * depth, 0.0);
    Buffer<double> right(kStrip * depth);
    for (Index k = 0; k < classes; k += kStrip) {
      for (Index i = 0; i < depth; ++i) {
        std::copy_n(coefficients + (first + i) * classes + k, std::min(kStrip, classes - k),
                    &left[k * depth + i * kStrip]);
      }
    }
    for (Index j = 0; j < columns; j += kStrip) {
      const Index stored = std::min(kStrip, columns - 1 - j);
      if (stored < kStrip) std::fill(right.begin(), right.end(), 1);
      for (Index i = 0; i < depth; ++i) std::copy_n(design_.row(first + i).values + j, stored, &right[i * kStrip]);
      for (Index k = 0; k < classes; k += kStrip) {
        add_tile_product(&left[k * depth], right.data(), depth, 1, tiles + j * padded + k * kStrip);
      }
    }
  };
  const Span<double> tiles{scratch(packed_, padded * whole_strips(columns)), padded * whole_strips(columns)};
  design_.add_up(divide_up(design_.rows(), kDepth), static_cast<double>(kDepth * columns * classes) / 4, tiles,
                 [&](Index first, Index count, double* partial) {
                   for (Index i = first * kDepth; i < (first + count) * kDepth; i += kDepth) {
                     add_block(i, std::min(kDepth, design_.rows() - i), partial);
                   }
                 });
  for (Index k = 0; k < classes; ++k) {
    for (Index j = 0; j < columns; ++j) sums[k * columns + j] = tiles[(j / kStrip * padded + k) * kStrip + j % kStrip];
  }
}

}  // namespace widemargin
