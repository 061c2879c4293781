// Over one denominator, the numerators of a low degree share a large factor. Leaving it out of the
// inner loop is the same as giving each degree its own denominator.
#include <map>

#include "../runtime.hpp"
#include "plan.hpp"

namespace poisson::product {
namespace {

bool contents_pay(const Plan& plan) {
    const double group_pairs = double(plan.left.groups.size()) * double(plan.right.groups.size());
    const double terms = double(plan.left.size() + plan.right.size());
    return !plan.floating && std::max(plan.left.terms->bits, plan.right.terms->bits) > plan.radix &&
           group_pairs > 1 && group_pairs < 1e6 && plan.pairs > 100 * group_pairs + 16 * terms;
}

void find_contents(Plan& plan) {
    const size_t on_left = plan.left.groups.size(), count = on_left + plan.right.groups.size();
    const size_t workers = workers_for(20.0 * double(plan.left.size() + plan.right.size()));
    parallel_for(count, workers, [&](size_t item, size_t) {
        Operand& operand = item < on_left ? plan.left : plan.right;
        Group& group = operand.groups[item < on_left ? item : count - 1 - item];
        const Terms& terms = *operand.terms;
        CommonFactor content(Integer(), terms.width);
        Pace pace;
        for (size_t term = group.begin; term < group.end && !content.value().is_one(); ++term) {
            content.include(terms.value(operand.sources[term] / 2));
            pace.spend(8 + terms.width * terms.width);
        }
        group.content = content.value();
    });
}

void find_scales(Plan& plan) {
    std::map<u64, std::vector<std::pair<size_t, size_t>>> pairs_by_grade;
    for (size_t i = 0; i < plan.left.groups.size(); ++i)
        for (size_t j = 0; j < plan.right.groups.size(); ++j) {
            const u64 grade = plan.left.groups[i].grade + plan.right.groups[j].grade;
            if (plan.within_first_limit(grade)) pairs_by_grade[grade].emplace_back(i, j);
        }
    for (const auto& entry : pairs_by_grade) plan.scales.push_back({entry.first, Integer(), {}});
    const double cost = 1e3 * double(plan.left.groups.size()) * double(plan.right.groups.size());
    parallel_for(plan.scales.size(), workers_for(cost), [&](size_t item, size_t) {
        GradeScale& scale = plan.scales[item];
        for (auto [i, j] : pairs_by_grade.at(scale.grade)) {
            scale.factors.emplace_back(i,
                                       plan.left.groups[i].content * plan.right.groups[j].content);
            scale.content = gcd(scale.factors.back().second, scale.content);
        }
        for (auto& factor : scale.factors) factor.second = factor.second / scale.content;
    });
}

} // namespace

void take_out_contents(Plan& plan) {
    const Terms &a = *plan.left.terms, &b = *plan.right.terms;
    plan.denominator = Integer(1);
    if (plan.floating) return;
    plan.denominator = a.denominator * b.denominator;
    if (plan.trigonometric) plan.denominator = plan.denominator << 1;
    size_t bits = a.bits + b.bits + size_t(bit_length(a.size)) + (plan.trigonometric ? 3 : 0) + 1;
    if (contents_pay(plan)) {
        find_contents(plan);
        find_scales(plan);
        Integer shared = plan.denominator;
        for (const GradeScale& scale : plan.scales) shared = gcd(scale.content, shared);
        for (GradeScale& scale : plan.scales) scale.content = scale.content / shared;
        plan.denominator = plan.denominator / shared;
        bits -= shared.bits() - 1;
    }
    plan.result_width = words::width_for(bits);
}

} // namespace poisson::product
