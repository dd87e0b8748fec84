// Prediction: machine m answers sum over j of coefficients[m][j] * k(centres[j], x) + intercepts[m], in double
// precision.
#pragma once

#include <vector>

#include "kernel/tiles.h"

namespace widemargin {

// It keeps no reference to its arguments, and any number of threads may use it at once.
class PackedMachines {
 public:
  // `coefficients` is machines x centres.
  PackedMachines(const KernelData& centres, const Matrix& coefficients, Span<const double> intercepts,
                 const Team& team);
  PackedMachines(const PackedMachines&) = delete;
  PackedMachines& operator=(const PackedMachines&) = delete;

  Index machines() const { return length(intercepts_); }
  Index bytes() const;
  // Writes rows x machines values.
  void decide(const Matrix& rows, double* values, const Team& team) const;

 private:
  // Neighbouring centres, with the machines that use any of them. One-vs-one centres come class by class, so a
  // segment meets few of the machines.
  struct Segment {
    Panels<double> centres;
    std::vector<int> machines;
    // Centres x padded machines; or with one machine, the padded centres.
    Buffer<double> weights;

    bool is_fused() const { return machines.size() == 1; }
  };
  struct Use {
    int machine;
    double weight;
  };

  static Index segment_end(const std::vector<std::vector<Use>>& uses, Index first, Index most);
  static void fill_weights(Segment& segment, Span<const std::vector<Use>> uses);
  void add_segment(const Segment& segment, Span<const Point<double>> targets, TileWorker<double>& worker,
                   double* values) const;

  FeatureSpace space_;
  std::vector<double> intercepts_;
  std::vector<Segment> segments_;
};

}  // namespace widemargin
