// The rows of F that one problem uses, and products with them. A row is named by its place in the problem.
#pragma once

#include <functional>

#include "features/features.h"
#include "primal/problem.h"

namespace widemargin {

class Design {
 public:
  // Adds the terms of `count` items from `first` on to `sums`.
  using PartialSum = std::function<void(Index first, Index count, double* sums)>;
  // Is told the cost of each product before it is made, in the unit of Features::row_cost. It may throw.
  using Meter = std::function<void(double operations)>;

  // Throws if a row's length overflows.
  Design(const Features& features, const PrimalProblem& problem, const Team& team, Meter meter = {});

  const Features& features() const { return features_; }
  const PrimalProblem& problem() const { return problem_; }
  const Team& team() const { return team_; }
  const Meter& meter() const { return meter_; }
  Index rows() const { return problem_.size(); }
  Index columns() const { return features_.size(); }
  StoredRow row(Index place) const { return features_.row(problem_.rows[place]); }
  double row_offset(Index place) const { return features_.row_offset(problem_.rows[place]); }
  double square(Index place) const { return features_.square(problem_.rows[place]); }
  double longest_row() const { return longest_row_; }

  // values = F weights.
  void multiply(const double* weights, double* values) const;

  // sums = the sum over `places` of coefficient(place, stored row) * F[place].
  template <typename Coefficient>
  void combine(Span<const int> places, double* sums, const Coefficient& coefficient) {
    const Index last = columns() - 1;
    add_up(places.size(), features_.row_cost(), {sums, columns()}, [&](Index first, Index count, double* partial) {
      double total = 0;
      for (const int place : places.slice(first, count)) {
        const StoredRow stored = row(place);
        const double factor = coefficient(place, stored);
        stored.add_to(factor, partial);
        total += factor;
      }
      partial[last] += total;
    });
    add_multiple(std::exchange(sums[last], 0), features_.offset(), columns(), sums);
  }

  // Sets `sums` to the total over `count` items, each of about `cost` operations. The items are cut into parts by
  // their number and cost alone, so the threads do not change the order of summation.
  void add_up(Index count, double cost, Span<double> sums, const PartialSum& add);

  // An upper bound on add_up's scratch space, for work of this many operations.
  static double scratch_bytes(double operations);

 private:
  const Features& features_;
  const PrimalProblem& problem_;
  Team team_;
  Meter meter_;
  double longest_row_ = 0;
  Buffer<double> partial_sums_;
};

// The objective at some weights, given their `values`.
double primal_objective(const PrimalProblem& problem, const PrimalSettings& settings, Span<const double> weights,
                        Span<const double> values);

}  // namespace widemargin
