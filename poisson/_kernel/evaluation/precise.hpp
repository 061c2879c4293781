// Sums in any number of words, in ball arithmetic: each number carries a bound on its error.
#pragma once

#include "evaluation/balls.hpp"
#include "evaluation/plan.hpp"

namespace poisson {

// The monomials that are no products, as (input, 1 or -1). The caller gives their values.
std::vector<std::pair<size_t, i64>> leaves(const Evaluator& plan);

class PreciseEvaluator {
  public:
    // There is a coefficient for each term of the plan. Mantissas are cut to `words` words.
    PreciseEvaluator(const Evaluator& plan, const std::vector<Ball>& coefficients, size_t words);

    // `inputs` is [row][point]. Its rows are the leaves of the monomials, as real and imaginary
    // parts if `is_complex`, and then the cosine and sine of each angle.
    // `wanted` is [output][point], or null for all. Returns the real and imaginary parts of each
    // wanted sum, point by point.
    std::vector<Ball> sum(const std::vector<std::vector<Ball>>& inputs, size_t points,
                          bool is_complex, const bool* wanted) const;

    const Evaluator& plan;

  private:
    size_t words_;
    Buffer<u64> coefficients_;
};

} // namespace poisson
