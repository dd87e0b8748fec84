// Pivots of the revised simplex method for quadratic programs (Rusin, 1971; Sentelle, Anagnostopoulos and
// Georgiopoulos, 2009), over a short list of variables with the others held fixed.
//
// The variables of the basis share one slope in each group. A pivot drives one other variable downhill, and moves the
// basis so that this stays true and the equalities hold. A basic variable that meets a bound leaves. The pivot ends
// when the driven variable meets a bound too, or reaches the basis's slope and joins it. It can only do that along a
// direction of positive curvature, so the basis never becomes singular, whatever the rank of Q.
#pragma once

#include "dual/active_set/basis_matrix.h"
#include "dual/block_smo/block_solver.h"

namespace widemargin {

enum class EnteringRule : std::uint8_t {
  // The variable that violates its condition most.
  kSteepest,
  // Each violator in the order of the list, once (Vishwanathan, Smola and Murty, 2003).
  kInTurn,
};

struct PivotGoal {
  EnteringRule rule;
  // A variable enters if its slope is further than this from the basis's.
  double threshold;
  std::int64_t most_pivots;
};

class Simplex {
 public:
  Simplex(const Iterate& iterate, Hessian& hessian);

  // At most `count` variables of the last list that were outside the basis, and nearest to entering it.
  std::vector<int> runners_up(Index count) const;
  // Makes the list from the basis and these candidates. Returns the memory that running on it may need.
  double enlist(Span<const int> candidates);
  // The caller applies the moves before the next list. `steps` counts pivots.
  BlockResult run(const Extremes& extremes, const PivotGoal& goal);
  // If so, the last run ended early, at a feasible point, and there may be no other.
  bool met_negative_curvature() const { return indefinite_; }

 private:
  static constexpr Index kNone = -1;

  // A variable, with the quadratic piece of the objective that it is on.
  struct Piece {
    int place;
    int group;
    double floor;
    double ceiling;
    // What the absolute-value term adds to the gradient.
    double offset;
  };

  // How far the basis can follow the direction, and which of its members then blocks it.
  struct Limit {
    double distance = HUGE_VAL;
    Index position = kNone;
  };

  void load(const Extremes& extremes);
  void unload();
  void mark(Index k, bool basic);
  void move(int k, double value);
  void update_gradient();
  double slope_of(const Piece& piece) const { return gradient_[piece.place] + piece.offset - levels_[piece.group]; }
  double violation(Index k) const;
  Index steepest(double threshold) const;
  Index next_in_turn(double threshold);

  void level_basis(double threshold);
  void pivot(Index k);
  Piece piece_ahead(Index k, bool rises) const;
  bool lacks_basis(int group) const { return problem_.equalities > 0 && members_[group] == 0; }
  double solve_direction(const std::array<double, kMostGroups>& sums);
  void balance_direction(const std::array<double, kMostGroups>& sums);
  Limit ratio_test() const;
  void advance_basis(double distance, const Limit& limit);
  void join(const Piece& piece, double pivot_square);
  void leave(Index position);

  const Iterate& iterate_;
  const DualProblem& problem_;
  const Job& job_;
  std::unique_ptr<BasisMatrix> matrix_;

  // By place in the list.
  std::vector<int> variables_;
  std::vector<int> groups_;
  std::vector<double> values_;
  Buffer<double> gradient_;
  // Infinite for the basis, which is not priced.
  std::vector<double> rise_offsets_;
  std::vector<double> fall_offsets_;
  // Moves that the gradient has yet to follow.
  std::vector<double> pending_;
  std::vector<Change> changes_;

  // By position in the basis.
  std::vector<Piece> basis_;
  std::vector<int> places_;
  // L^-1 A', and L^-1 of the driven variable's column.
  std::array<std::vector<double>, kMostGroups> equality_rows_;
  std::vector<double> border_;
  std::vector<double> direction_;

  std::array<Index, kMostGroups> members_{};
  std::array<double, kMostGroups> levels_{};
  Index turn_ = 0;
  bool hard_margin_;
  double largest_target_ = 0;
  bool indefinite_ = false;
  BlockResult result_;
};

}  // namespace widemargin
