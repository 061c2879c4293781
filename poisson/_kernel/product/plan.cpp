// Makes the plan of a product: bounds the numerators, chooses the grades, lays out the keys, and
// loads the operands. plan.hpp defines these words.
#include "product/plan.hpp"

#include "base/runtime.hpp"

namespace poisson::product {
namespace {

// Total degree is tried as a grade only for so many pairs, in all and for each term of the
// operands, since it costs a sort of both operands and of the result. Round choices.
constexpr double least_graded_pairs = 1e5, least_graded_pairs_per_term = 64;
// A degree's common factor comes from the denominator, so it saves little unless both that and the
// numerators are long. Round choices, in bits.
constexpr size_t long_numerator = 40, long_denominator = 16;
// Exponents below 2^32 keep the total degree of any practical number of variables below
// entry_bound.
constexpr int most_graded_exponent_bits = 32;

void bound_numerators(Plan& plan) {
    const Terms &a = *plan.left.terms, &b = *plan.right.terms;
    // A term meets one partner for a given result, or with harmonics up to four.
    plan.summand_bits = size_t(bit_length(a.size)) + (plan.trigonometric ? 2 : 0);
    // A place sums fewer than 2^summand_bits * limbs products of two limbs. The radix keeps that
    // below 2^126, which leaves a bit for the sign and one for carries. The limbs are counted at
    // half a word, and the radix is no less while the operands fit in memory.
    constexpr size_t place_bits = 126, least_radix = 32;
    const size_t limbs = std::min(a.bits, b.bits) / least_radix + 1;
    plan.radix = (place_bits - plan.summand_bits - size_t(bit_length(limbs))) / 2;
    plan.result_bits = a.bits + b.bits + plan.summand_bits;
    plan.denominator = a.denominator * b.denominator;
    if (plan.trigonometric && !plan.floating) plan.denominator = plan.denominator << 1;
}

// Without limits, total degree still pays as a grade where it shortens numerators or where the
// operands are homogeneous. Elsewhere it would only cost a sort of the result.
bool total_degree_pays(const Terms& a, const Terms& b, const Form& degree) {
    const double pairs = double(a.size) * double(b.size);
    if (degree.empty() || pairs < least_graded_pairs ||
        pairs < least_graded_pairs_per_term * double(a.size + b.size))
        return false;
    for (auto [column, weight] : degree)
        if (std::max(a.ranges[column].reach(), b.ranges[column].reach()) >>
            most_graded_exponent_bits)
            return false;
    auto shortens = [&](const Terms& terms) {
        return terms.bits > long_numerator && terms.denominator.bits() > long_denominator;
    };
    if (shortens(a) || shortens(b)) return true;
    return form_range(a, degree).span() == 0 && form_range(b, degree).span() == 0;
}

// Returns false if no pair is within the limits.
bool choose_grades(Plan& plan, const std::vector<Limit>& limits) {
    const Terms &a = *plan.left.terms, &b = *plan.right.terms;
    for (const auto& [form, bound] : limits) {
        Range left = form_range(a, form), right = form_range(b, form);
        const i128 room = i128(bound) - left.low - right.low;
        if (room <= 0) return false;
        left.high = i64(std::min<i128>(left.high, left.low + room - 1));
        right.high = i64(std::min<i128>(right.high, right.low + room - 1));
        plan.grades.push_back(form);
        plan.grade_bounds.push_back(u64(room));
        plan.left.ranges.push_back(left);
        plan.right.ranges.push_back(right);
    }
    if (!limits.empty()) return true;
    Form degree;
    for (size_t column = 0; column < plan.shape.powers; ++column) degree.emplace_back(column, 1);
    if (total_degree_pays(a, b, degree)) {
        plan.left.ranges.push_back(form_range(a, degree));
        plan.right.ranges.push_back(form_range(b, degree));
        plan.grades.push_back(std::move(degree));
    }
    return true;
}

void lay_out_keys(Plan& plan) {
    for (Operand* operand : {&plan.left, &plan.right}) {
        std::vector<Range> ranges = operand->terms->ranges;
        if (plan.trigonometric) allow_either_sign(plan.shape, ranges);
        ranges[plan.shape.sine()].low = 0;
        operand->ranges.insert(operand->ranges.end(), ranges.begin(), ranges.end());
    }
    plan.ranges.reserve(plan.left.ranges.size());
    for (size_t column = 0; column < plan.left.ranges.size(); ++column) {
        const Range a = plan.left.ranges[column], b = plan.right.ranges[column];
        plan.ranges.push_back(Range::checked(i128(a.low) + b.low, i128(a.high) + b.high));
    }
    plan.layout = Layout(plan.ranges);
    if (plan.layout.fields[plan.sine()].word != plan.layout.words - 1)
        throw KernelError("the operands hold too many different divisors for one product");
    for (Operand* operand : {&plan.left, &plan.right}) {
        operand->layout = plan.layout;
        for (size_t column = 0; column < plan.ranges.size(); ++column)
            operand->layout.fields[column].low = operand->ranges[column].low;
    }
    if (!plan.trigonometric) return;
    plan.angle_mask = plan.layout.mask(plan.first_angle(), plan.sine());
    plan.zero_angles.resize(plan.layout.words);
    for (size_t column = plan.first_angle(); column < plan.sine(); ++column)
        plan.layout.fields[column].put(plan.zero_angles.data(), 0);
}

} // namespace

std::optional<Plan> make_plan(const Terms& a, const Terms& b, const std::vector<Limit>& limits) {
    if (!a.size || !b.size) return std::nullopt;
    Plan plan;
    plan.shape = a.shape;
    plan.floating = a.floating;
    plan.trigonometric = a.has_harmonics() && b.has_harmonics();
    plan.left.terms = a.size <= b.size ? &a : &b;
    plan.right.terms = a.size <= b.size ? &b : &a;
    bound_numerators(plan);
    if (!choose_grades(plan, limits)) return std::nullopt;
    lay_out_keys(plan);

    const size_t workers = workers_for(60.0 * double(plan.left.terms->size));
    auto operand = [&](size_t side) -> Operand& { return side ? plan.left : plan.right; };
    parallel_for(2, workers, [&](size_t side, size_t) {
        load_keys(plan, operand(side), !side && plan.trigonometric);
    });
    if (!plan.left.size() || !plan.right.size()) return std::nullopt;
    choose_split(plan);
    if (plan.pairs == 0) return std::nullopt;
    if (plan.dense) fill_dense_index(plan, *plan.dense);
    choose_residues(plan);
    parallel_for(2, workers, [&](size_t side, size_t) {
        form_blocks(plan, operand(side), side && plan.outer_has_angles());
    });
    load_coefficients(plan, plan.left);
    load_coefficients(plan, plan.right);
    return plan;
}

} // namespace poisson::product
