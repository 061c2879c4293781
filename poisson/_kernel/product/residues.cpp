// Decides whether a product is formed in residues, and prepares it.
//
// Over one denominator, the numerators of a low degree share a large factor, their content. Only
// the quotient by it is recovered from residues, as if each degree had a denominator of its own.
#include <cmath>
#include <map>

#include "base/runtime.hpp"
#include "product/plan.hpp"
#include "terms/sort.hpp"

namespace poisson::product {
namespace {

// Estimates of costs in nanoseconds. They choose between two ways to the same exact result.
// For each pair: a product of two limbs, a place of their sum, and a vector of residues.
constexpr double limb_product_cost = 0.8, place_cost = 1.2, vector_cost = 0.6;
// For each term converted: a fixed part, and going in, the bits that a vector reduces in a
// nanosecond.
constexpr double conversion_cost = 15, bits_per_nanosecond = 60;
// Coming out: for each prime, and for each pair of primes.
constexpr double lane_cost = 1.5, lane_pair_cost = 0.2;
constexpr double setup_cost = 20e3;
// A typical pair falls on a crowded term, so the mean term has fewer pairs: by this factor, we
// assume.
constexpr double crowding = 4;
// The sample is sized to give this many coincidences where residues just pay, so that the estimate
// is good to 1 / sqrt(12), or 30%.
constexpr double expected_coincidences = 12;
// Contents are sought only if the numerators have enough bits between them to fill most of a
// vector of 4 * 26 bits, and if the pairs of groups are few: each takes a greatest common divisor,
// worth some hundreds of pairs of terms. Round choices.
constexpr size_t least_bits_for_contents = 80;
constexpr double most_group_pairs = 1e6, pairs_per_group_pair = 300;

// Estimates how many pairs fall on the term of a typical pair. If that is s, then among n random
// pairs about n^2 s / (2 pairs) couples have the same key. The sample is sized for s = `sought`.
double estimate_sharing(const Plan& plan, double sought) {
    const Operand &left = plan.left, &right = plan.right;
    const double step = plan.pairs / std::sqrt(2 * expected_coincidences * plan.pairs / sought);
    u64 state = 0;
    // A repeatable random number: a counter, mixed by products and by shifts of about half a word.
    auto below = [&](size_t bound) {
        u64 x = state += golden_multiplier;
        x = (x ^ x >> 31) * golden_inverse;
        return size_t(u128((x ^ x >> 29) * golden_multiplier) * bound >> 64);
    };
    Buffer<Entry> sums, spare;
    double due = 0;
    size_t partners = right.groups.size();
    for (const Group& group : left.groups) {
        while (partners && !plan.within_first_limit(group.grade + right.groups[partners - 1].grade))
            --partners;
        if (!partners) break;
        const size_t size = group.end - group.begin, others = right.groups[partners - 1].end;
        for (due += double(size) * double(others); due > step; due -= step) {
            const u64 *a = left.key(group.begin + below(size)), *b = right.key(below(others));
            u64 sum = 0;
            for (size_t word = 0; word < plan.layout.words; ++word)
                sum = sum * golden_multiplier + a[word] + b[word];
            sums.push_back({sum, 0});
        }
    }
    sort_entries(sums, spare);
    double coincidences = 0;
    for (size_t i = 1, run = 0; i < sums.size(); ++i)
        coincidences += double(run = sums[i].key == sums[i - 1].key ? run + 1 : 0);
    return 2 * coincidences * step * step / plan.pairs;
}

bool residues_pay(const Plan& plan, size_t lanes) {
    const Terms &a = *plan.left.terms, &b = *plan.right.terms;
    const double m = double(a.bits / plan.radix + 1), n = double(b.bits / plan.radix + 1);
    const double vectors = double(lanes / lanes_in_vector);
    const double gain =
        limb_product_cost * m * n + place_cost * (m + n - 1) - vector_cost * vectors;
    const double per_input =
        conversion_cost + vectors * double(a.bits + b.bits) / bits_per_nanosecond;
    const double per_output =
        conversion_cost + double(lanes) * (lane_cost + lane_pair_cost * double(lanes));
    const double inputs = double(plan.left.size() + plan.right.size());
    const double saved = gain * plan.pairs - per_input * inputs - setup_cost;
    // The result is taken to have at least as many terms as the mean operand.
    if (saved <= per_output * inputs / 2) return false;
    const double sought = crowding * per_output * plan.pairs / saved;
    return estimate_sharing(plan, sought) >= sought;
}

void find_contents(Plan& plan) {
    const size_t on_left = plan.left.groups.size(), count = on_left + plan.right.groups.size();
    const size_t workers = workers_for(20.0 * double(plan.left.size() + plan.right.size()));
    parallel_for(count, workers, [&](size_t item, size_t) {
        item = count - 1 - item; // the long groups first
        Operand& operand = item < on_left ? plan.left : plan.right;
        Group& group = operand.groups[item < on_left ? item : item - on_left];
        const Terms& terms = *operand.terms;
        CommonFactor content(Integer(), terms.width);
        Pace pace;
        for (size_t term = group.begin; term < group.end && !content.value().is_one(); ++term) {
            if (operand.sources[term] & is_image) continue;
            content.include(terms.value(source_term(operand.sources[term])));
            pace.spend(8 + terms.width * terms.width);
        }
        group.content = content.value();
    });
}

// The factor that all the terms of each grade of the result will share.
std::vector<GradeContent> contents_of_result(Plan& plan) {
    const double group_pairs = double(plan.left.groups.size()) * double(plan.right.groups.size());
    const bool is_short = plan.left.terms->bits + plan.right.terms->bits < least_bits_for_contents;
    if (is_short || group_pairs == 1 || group_pairs > most_group_pairs ||
        plan.pairs < pairs_per_group_pair * group_pairs)
        return {};
    find_contents(plan);
    std::map<u64, std::vector<std::pair<const Group*, const Group*>>> pairs_by_grade;
    for (const Group& a : plan.left.groups)
        for (const Group& b : plan.right.groups)
            if (plan.within_first_limit(a.grade + b.grade))
                pairs_by_grade[a.grade + b.grade].emplace_back(&a, &b);
    std::vector<GradeContent> contents;
    for (const auto& entry : pairs_by_grade) contents.push_back({entry.first, Integer(), {}, {}});
    parallel_for(contents.size(), workers_for(500 * group_pairs), [&](size_t item, size_t) {
        for (auto [a, b] : pairs_by_grade.at(contents[item].grade))
            contents[item].content = gcd(a->content * b->content, contents[item].content);
    });
    return contents;
}

size_t longest_numerator(const Operand& operand, const Group& group) {
    size_t bits = 0;
    for (size_t term = group.begin; term < group.end; ++term)
        bits = std::max(bits, operand.bits_of(term));
    return bits;
}

// Bounds the bits that any slice will ask residues for.
size_t most_bits(const Plan& plan, const Residues& residues) {
    const size_t plain = plan.left.terms->bits + plan.right.terms->bits + plan.summand_bits;
    if (residues.contents.size() == 1) return plain;
    std::vector<size_t> on_right;
    for (const Group& b : plan.right.groups) on_right.push_back(longest_numerator(plan.right, b));
    size_t most = 0;
    for (const Group& a : plan.left.groups) {
        const size_t on_left = longest_numerator(plan.left, a);
        for (size_t j = 0; j < on_right.size(); ++j) {
            const u64 grade = a.grade + plan.right.groups[j].grade;
            if (!plan.within_first_limit(grade)) break;
            most = std::max(most, residues.content_of(grade).bits_left(on_left + on_right[j] +
                                                                       plan.summand_bits));
        }
    }
    return most;
}

} // namespace

void choose_residues(Plan& plan) {
    const Terms &a = *plan.left.terms, &b = *plan.right.terms;
    // A lane must hold the sum of products: summand_bits + 2 (prime_bits - 1) <= lane_bits.
    constexpr int lane_bits = 63;
    const int prime_bits = std::min(most_prime_bits, (lane_bits + 2 - int(plan.summand_bits)) / 2);
    if (plan.floating || prime_bits < least_prime_bits) return;
    const size_t plain_lanes = Moduli::count_for(prime_bits, a.bits + b.bits + plan.summand_bits);
    if (!residues_pay(plan, plain_lanes)) return;

    Residues residues{prime_bits, nullptr, contents_of_result(plan)};
    if (residues.contents.size() < 2) residues.contents = {{0, Integer(1), {}, {}}};
    const size_t lanes = Moduli::count_for(prime_bits, most_bits(plan, residues));
    if (lanes > most_lanes) return;
    residues.moduli = &Moduli::get(prime_bits, lanes);
    Integer shared = plan.denominator;
    for (GradeContent& grade : residues.contents) {
        grade.inverses = residues.moduli->inverses(grade.content);
        if (grade.inverses.empty()) return;
        shared = gcd(grade.content, shared);
    }
    for (GradeContent& grade : residues.contents) grade.factor = grade.content / shared;
    plan.denominator = plan.denominator / shared;
    plan.result_bits -= shared.bits() - 1;
    plan.residues = std::move(residues);
}

} // namespace poisson::product
