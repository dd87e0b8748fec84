// Chooses the variables of the next block: the worst violators from both ends of the gradient (Joachims, 1999), beside
// free variables kept from the last block so that successive blocks do not undo each other (Serafini and Zanni, 2005).
#pragma once

#include <cstdint>
#include <vector>

#include "dual/iterate.h"

namespace widemargin {

class WorkingSet {
 public:
  WorkingSet(const Iterate& iterate, Index capacity)
      : iterate_(iterate), capacity_(capacity), chosen_(iterate.problem().size()) {}

  // Returns the members, ascending. They include the maximal violating pair.
  Span<const int> choose(Span<const int> active, const Extremes& extremes);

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
  template <typename Slope>
  void add_least(Span<const int> active, Index count, const Slope& slope_of);

  const Iterate& iterate_;
  Index capacity_;
  // Oldest first.
  std::vector<int> members_;
  std::vector<int> ascending_;
  std::vector<bool> chosen_;
  std::vector<Candidate> candidates_;
};

}  // namespace widemargin
