// Carries out the plan in the ball arithmetic of balls.hpp, one point at a time. Each run is one
// sum of products, and so is the total of the runs.
#include "evaluation/precise.hpp"

#include "base/runtime.hpp"

namespace poisson {
namespace {

using namespace balls;
using Kind = ProductTable::Kind;

// 2^32 bits. A round limit, which keeps a count of bits far below highest_exponent.
constexpr size_t most_words = size_t(1) << 26;
// A thread takes points for about this many nanoseconds at a time, and enough of them to repay its
// tables. Round choices.
constexpr double item_cost = 2e5, least_points_in_item = 4;

// The sums at one point after another. A monomial or harmonic is formed when first needed.
template <size_t Words> class PointSums {
  public:
    PointSums(const Evaluator& plan, const u64* coefficients, size_t words, bool is_complex)
        : plan_(plan), coefficients_(coefficients), arithmetic_(words),
          stride_(mantissa_at + words), monomials_(plan.monomials, is_complex, stride_),
          harmonics_(plan.harmonics, true, stride_), fouriers_(stride_ * (plan.runs.size() + 1)),
          spare_(2 * stride_), squares_(plan.harmonics.inputs()) {}

    void start(const std::vector<std::vector<Ball>>& inputs, size_t point) {
        const size_t length = arithmetic_.length();
        for (Values* values : {&monomials_, &harmonics_}) {
            std::fill(values->known.begin(), values->known.end(), false);
            values->known[0] = true;
            for (size_t part = 0; part < values->parts; ++part)
                read({Integer(!part), 0, exact_radius}, length, at(*values, 0) + part * stride_);
        }
        size_t row = 0;
        for (size_t index = 1; index < monomials_.known.size(); ++index)
            if (plan_.monomials.steps[index].kind != Kind::product) {
                monomials_.known[index] = true;
                for (size_t part = 0; part < monomials_.parts; ++part)
                    read(inputs[row++][point], length, at(monomials_, index) + part * stride_);
            }
        for (Buffer<u64>& squares : squares_) {
            squares.resize(2 * stride_);
            for (size_t part = 0; part < 2; ++part)
                read(inputs[row++][point], length, &squares[part * stride_]);
        }
    }

    void sum(size_t output, Ball* result) {
        real_.clear(), imaginary_.clear();
        for (size_t index = plan_.part_starts[2 * output];
             index < plan_.part_starts[2 * output + 2]; ++index) {
            Pair pairs[Evaluator::longest_run];
            pairs[0] = {};
            size_t count = 0;
            for (size_t term = plan_.first_term(index); term < plan_.runs[index].end; ++term) {
                const u32 trig = plan_.terms[term].trig;
                pairs[count++] = {coefficients_ + term * stride_,
                                  value(harmonics_, trig / 2) + trig % 2 * stride_, false};
            }
            const u64* fourier = pairs[0].a;
            if (count > 1 || pairs[0].b != at(harmonics_, 0)) {
                arithmetic_.dot(pairs, count, &fouriers_[index * stride_]);
                fourier = &fouriers_[index * stride_];
            }
            const bool times_i = index >= plan_.part_starts[2 * output + 1];
            const u64* monomial = value(monomials_, plan_.runs[index].monomial);
            (times_i ? imaginary_ : real_).push_back({fourier, monomial, false});
            if (monomials_.parts == 2)
                (times_i ? real_ : imaginary_).push_back({fourier, monomial + stride_, times_i});
            pace_.spend(20 * count);
        }
        u64* total = &fouriers_[plan_.runs.size() * stride_];
        for (const auto* pairs : {&real_, &imaginary_}) {
            arithmetic_.dot(pairs->data(), pairs->size(), total);
            *result++ = as_ball(total, arithmetic_.length());
        }
    }

  private:
    struct Values {
        Values(const ProductTable& steps, bool is_complex, size_t stride)
            : table(steps), parts(is_complex ? 2 : 1), numbers(parts * stride * steps.steps.size()),
              known(steps.steps.size()) {}
        const ProductTable& table;

        const size_t parts;
        Buffer<u64> numbers;
        std::vector<char> known;
    };

    u64* at(Values& values, size_t index) {
        return &values.numbers[index * values.parts * stride_];
    }

    const u64* value(Values& values, size_t index) {
        if (!values.known[index]) form(values, index);
        return at(values, index);
    }

    void form(Values& values, size_t index) {
        const ProductTable::Step& step = values.table.steps[index];
        u64* to = at(values, index);
        values.known[index] = true;
        if (step.kind == Kind::input) {
            form_multiple(squares_[step.a], u64(step.multiple), to);
        } else if (step.kind == Kind::inverse) { // of exp(i angle), which is its conjugate
            std::copy_n(value(values, step.a), 2 * stride_, to);
            to[stride_ + sign_at] ^= 1;
        } else {
            const u64* a = value(values, step.a);
            multiply(a, value(values, step.b), values.parts, to);
        }
    }

    // exp(i multiple angle), as a product of the squares exp(i 2^bit angle).
    void form_multiple(Buffer<u64>& squares, u64 multiple, u64* to) {
        const size_t size = 2 * stride_;
        for (size_t bit = 0; multiple >> bit; ++bit) {
            if (squares.size() == bit * size) {
                u64* next = squares.extend(size);
                multiply(next - size, next - size, 2, next);
            }
            if (!(multiple >> bit & 1)) continue;
            const bool is_first = multiple % (u64(1) << bit) == 0;
            if (!is_first) multiply(to, &squares[bit * size], 2, spare_.data());
            std::copy_n(is_first ? &squares[bit * size] : spare_.data(), size, to);
        }
    }

    void multiply(const u64* a, const u64* b, size_t parts, u64* to) {
        const Pair real[] = {{a, b, false}, {a + stride_, b + stride_, true}};
        const Pair imaginary[] = {{a, b + stride_, false}, {a + stride_, b, false}};
        arithmetic_.dot(real, parts, to);
        if (parts == 2) arithmetic_.dot(imaginary, 2, to + stride_);
    }

    const Evaluator& plan_;
    const u64* coefficients_;
    Arithmetic<Words> arithmetic_;
    const size_t stride_;
    Values monomials_, harmonics_;
    Buffer<u64> fouriers_, spare_;
    std::vector<Buffer<u64>> squares_; // for each angle
    std::vector<Pair> real_, imaginary_;
    Pace pace_;
};

} // namespace

std::vector<std::pair<size_t, i64>> leaves(const Evaluator& plan) {
    std::vector<std::pair<size_t, i64>> found;
    for (const ProductTable::Step& step : plan.monomials.steps) {
        if (step.kind == Kind::input) found.emplace_back(step.a, 1);
        if (step.kind == Kind::inverse) found.emplace_back(plan.monomials.steps[step.a].a, -1);
    }
    return found;
}

PreciseEvaluator::PreciseEvaluator(const Evaluator& given_plan,
                                   const std::vector<Ball>& coefficients, size_t words)
    : plan(given_plan), words_(words) {
    if (!words || words >= most_words || coefficients.size() != plan.terms.size())
        throw std::invalid_argument("a coefficient for each term, of at least one word");
    coefficients_.resize(coefficients.size() * (mantissa_at + words));
    for (size_t term = 0; term < coefficients.size(); ++term)
        read(coefficients[term], words, &coefficients_[term * (mantissa_at + words)]);
}

std::vector<Ball> PreciseEvaluator::sum(const std::vector<std::vector<Ball>>& inputs, size_t points,
                                        bool is_complex, const bool* wanted) const {
    const size_t rows = (is_complex ? 2 : 1) * leaves(plan).size() + 2 * plan.harmonics.inputs();
    if (inputs.size() != rows || std::any_of(inputs.begin(), inputs.end(),
                                             [&](const auto& row) { return row.size() != points; }))
        throw std::invalid_argument("the inputs do not fit the series");
    const auto is_wanted = [&](size_t output, size_t point) {
        return !wanted || wanted[output * points + point];
    };
    std::vector<size_t> starts{0};
    for (size_t point = 0; point < points; ++point) {
        starts.push_back(starts.back());
        for (size_t output = 0; output < plan.outputs(); ++output)
            starts.back() += 2 * is_wanted(output, point);
    }
    std::vector<Ball> results(starts.back());
    const double cost = double(plan.terms.size() + 20) * double(20 + words_ * words_);
    const size_t length = size_t(std::max(least_points_in_item, item_cost / cost));
    const auto run = [&](auto known_words, size_t item) {
        PointSums<decltype(known_words)::value> sums(plan, coefficients_.data(), words_,
                                                     is_complex);
        for (size_t point = item * length; point < std::min(points, (item + 1) * length); ++point) {
            sums.start(inputs, point);
            size_t place = starts[point];
            for (size_t output = 0; output < plan.outputs(); ++output)
                if (is_wanted(output, point)) sums.sum(output, &results[place]), place += 2;
        }
    };
    // Two and four words, the first precisions past floats, have loops of fixed length.
    parallel_for((points + length - 1) / length, workers_for(cost * double(points)),
                 [&](size_t item, size_t) {
                     if (words_ == 2)
                         run(std::integral_constant<size_t, 2>(), item);
                     else if (words_ == 4)
                         run(std::integral_constant<size_t, 4>(), item);
                     else
                         run(std::integral_constant<size_t, 0>(), item);
                 });
    return results;
}

} // namespace poisson
