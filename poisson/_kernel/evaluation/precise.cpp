// The one operation is a sum of products, added up in fixed point at the scale of its largest
// product (Johansson 2019, "Faster arbitrary-precision dot product and matrix multiplication").
// Where nothing is cut off the sum is exact and says so, by which a true zero is known.
#include "evaluation/precise.hpp"

#include "base/runtime.hpp"

namespace poisson {
namespace {

using Kind = ProductTable::Kind;

// Past this binary exponent a number counts as unknown, or as zero with an error.
constexpr i64 farthest = i64(1) << 56;

// A number is a row of words. Its value is +-0.mantissa 2^exponent, and the top bit of the
// mantissa is set. Zero has the exponent `exact_radius`.
enum Field : size_t { exponent_at, radius_at, sign_at, mantissa_at };

i64 exponent(const u64* x) { return i64(x[exponent_at]); }
i64 radius(const u64* x) { return i64(x[radius_at]); }
bool is_zero(const u64* x) { return exponent(x) == exact_radius; }

// A sum of errors, each of them a power of two.
class Errors {
  public:
    void add(i64 bits) {
        if (bits < exact_radius / 2) return;
        if (bits > top_) {
            count_ = shrunk(count_, bits - top_);
            top_ = bits;
        }
        count_ += shrunk(unit, top_ - bits);
    }
    i64 radius() const {
        if (!count_) return exact_radius;
        const i64 bits = top_ + bit_length(count_ - 1) - unit_bits;
        return bits > farthest ? unknown_radius : std::max(bits, -farthest);
    }

  private:
    static constexpr int unit_bits = 20;
    static constexpr u64 unit = u64(1) << unit_bits; // the count of 2^top_
    static u64 shrunk(u64 count, i64 shift) {        // rounds up
        return count ? ((count - 1) >> std::min<i64>(shift, 63)) + 1 : 0;
    }
    i64 top_ = exact_radius;
    u64 count_ = 0;
};

// Writes the magnitude `digits` 2^scale as a number of `length` words.
void write(const u64* digits, size_t count, i64 scale, bool negative, Errors errors, size_t length,
           u64* to) {
    const i64 bits = i64(words::bits(digits, count)), cut = bits - 64 * i64(length);
    i64 top = bits ? scale + bits : exact_radius;
    for (size_t i = 0; i < length; ++i) {
        const i64 position = cut + 64 * i64(i);
        to[mantissa_at + i] = !bits || position <= -64 ? 0
                              : position < 0           ? digits[0] << -position
                                             : words::window(digits, count, size_t(position));
    }
    if (cut > 0 && (!words::is_zero(digits, size_t(cut) / 64) ||
                    (digits[cut / 64] & ((u64(1) << cut % 64) - 1))))
        errors.add(scale + cut);
    if (bits && std::abs(top) > farthest) errors.add(top), top = exact_radius;
    to[exponent_at] = u64(top), to[radius_at] = u64(errors.radius()), to[sign_at] = negative;
}

void read(const Ball& ball, size_t length, u64* to) {
    const auto& [mantissa, scale, given_radius] = ball;
    if (std::abs(scale) > farthest || std::abs(given_radius) > unknown_radius)
        throw std::invalid_argument("an exponent is out of range");
    Errors errors;
    errors.add(given_radius);
    write(mantissa.digits.data(), mantissa.digits.size(), scale, mantissa.negative, errors, length,
          to);
}

Ball as_ball(const u64* x, size_t length) {
    Integer mantissa;
    if (is_zero(x)) return {mantissa, 0, radius(x)};
    mantissa.digits.assign(x + mantissa_at, x + mantissa_at + length);
    mantissa.negative = x[sign_at];
    return {mantissa, exponent(x) - 64 * i64(length), radius(x)};
}

struct Pair {
    const u64 *a, *b;
    bool subtracts;
};

// `Words` is the length of a mantissa where the compiler is to know it, and otherwise 0.
template <size_t Words> class Arithmetic {
  public:
    explicit Arithmetic(size_t words) : words_(words), scratch_(5 * words + 6) {}

    size_t length() const { return Words ? Words : words_; }

    void dot(const Pair* pairs, size_t count, u64* to) {
        const size_t n = length();
        // The sum has a word below those of the largest product, and one above for carries.
        u64 on_stack[5 * Words + 6];
        u64 *sum = Words ? on_stack : scratch_.data(), *product = sum + n + 2;
        std::fill_n(sum, 5 * n + 6, u64(0));
        i64 top = exact_radius;
        Errors errors;
        for (const Pair* pair = pairs; pair < pairs + count; ++pair) {
            const u64 *a = pair->a, *b = pair->b;
            top = std::max(top, exponent(a) + exponent(b));
            if (radius(a) == unknown_radius || radius(b) == unknown_radius)
                errors.add(unknown_radius);
            errors.add(exponent(a) + radius(b));
            errors.add(exponent(b) + radius(a));
            errors.add(radius(a) + radius(b));
        }
        const i64 scale = top - 64 * i64(n + 1);
        for (const Pair* pair = pairs; pair < pairs + count; ++pair) {
            const u64 *a = pair->a, *b = pair->b;
            if (is_zero(a) || is_zero(b)) continue;
            const u64 cut = u64(top - exponent(a) - exponent(b)) + 64 * (n - 1);
            if (cut >= 128 * n) {
                errors.add(scale);
                continue;
            }
            multiply(a + mantissa_at, b + mantissa_at, product);
            const size_t word = cut / 64, shift = cut % 64;
            if (!words::is_zero(product, word) || (product[word] & ((u64(1) << shift) - 1)))
                errors.add(scale);
            const u64 flip = (a[sign_at] ^ b[sign_at] ^ pair->subtracts) ? ~u64(0) : 0;
            u128 carry = flip & 1;
            for (size_t i = 0; i < n + 2; ++i) { // the words above the product stay zero
                const u64 piece = product[word + i] >> shift | product[word + i + 1]
                                                                   << 1 << (63 - shift);
                carry += u128(sum[i]) + (piece ^ flip);
                sum[i] = u64(carry);
                carry >>= 64;
            }
        }
        const bool negative = words::is_negative(sum, n + 2);
        if (negative) words::negate(sum, n + 2);
        write(sum, n + 2, scale, negative, errors, n, to);
    }

  private:
    void multiply(const u64* a, const u64* b, u64* product) {
        const size_t n = length();
        std::fill_n(product, n, u64(0));
        for (size_t i = 0; i < n; ++i) {
            u128 carry = 0;
            if (Words || a[i]) // most words of a short number are zero
                for (size_t j = 0; j < n; ++j) {
                    carry += u128(a[i]) * b[j] + product[i + j];
                    product[i + j] = u64(carry);
                    carry >>= 64;
                }
            product[i + n] = u64(carry);
            if (!Words) pace_.spend(n);
        }
    }

    size_t words_;
    Buffer<u64> scratch_;
    Pace pace_;
};

// The sums at one point after another. A monomial or harmonic is formed when first needed.
template <size_t Words> class PointSums {
  public:
    PointSums(const Evaluator& plan, const u64* coefficients, size_t words, bool is_complex)
        : plan_(plan), coefficients_(coefficients), arithmetic_(words),
          stride_(mantissa_at + words), monomials_(plan.monomials, is_complex, stride_),
          waves_(plan.harmonics, true, stride_), fouriers_(stride_ * (plan.runs.size() + 1)),
          spare_(2 * stride_), squares_(plan.harmonics.inputs()) {}

    void start(const std::vector<std::vector<Ball>>& inputs, size_t point) {
        const size_t length = arithmetic_.length();
        for (Values* values : {&monomials_, &waves_}) {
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
                const u32 wave = plan_.terms[term].wave;
                pairs[count++] = {coefficients_ + term * stride_,
                                  value(waves_, wave / 2) + wave % 2 * stride_, false};
            }
            const u64* fourier = pairs[0].a;
            if (count > 1 || pairs[0].b != at(waves_, 0)) {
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
    Values monomials_, waves_;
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
    if (!words || words >> 26 || coefficients.size() != plan.terms.size())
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
    const size_t length = size_t(std::max(4.0, 2e5 / cost));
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
