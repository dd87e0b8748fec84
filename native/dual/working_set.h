// Chooses the variables of the next block: the worst violators from both ends of the gradient (Joachims, 1999), beside
// free variables kept from the last block so that successive blocks do not undo each other (Serafini and Zanni, 2005).
#pragma once

#include <cstdint>
#include <vector>

#include "core/team.h"
#include "dual/iterate.h"

namespace widemargin {

class WorkingSet {
 public:
  WorkingSet(const Iterate& iterate, const Team& team)
      : iterate_(iterate), team_(team), chosen_(iterate.problem().size()) {}

  // Returns up to `capacity` members, ascending. They include the maximal violating pair.
  Span<const int> choose(Span<const int> active, const Extremes& extremes, Index capacity);
  // As `choose`, but most newcomers are the worst of `sample`, a part of the active variables.
  Span<const int> choose_widely(Span<const int> sample, Span<const int> active, const Extremes& extremes,
                                Index capacity);
  // As `choose`, but with all of `kept` in place of the last block's free variables.
  Span<const int> choose_beside(Span<const int> kept, Span<const int> active, const Extremes& extremes, Index capacity);

 private:
  struct Candidate {
    double slope;
    // Breaks ties. Neighbouring rows are often alike, and all gradients are equal at the start.
    std::uint32_t lot;
    int variable;

    bool operator<(const Candidate& other) const {
      return slope < other.slope || (slope == other.slope && lot < other.lot);
    }
  };

  void keep_free_members(Index most);
  void fill_up(Span<const int> variables, const Extremes& extremes, Index capacity);
  Span<const int> ascending();
  template <typename Slope>
  void add_least(Span<const int> active, Index count, const Slope& slope_of);
  template <typename Slope>
  void gather_least(Span<const int> variables, Index step, Index count, Candidate bar, const Slope& slope_of,
                    std::vector<Candidate>& found) const;

  const Iterate& iterate_;
  Team team_;
  // Oldest first.
  std::vector<int> members_;
  std::vector<int> ascending_;
  std::vector<bool> chosen_;
  std::vector<Candidate> candidates_;
  std::vector<std::vector<Candidate>> by_chunk_;
};

}  // namespace widemargin
