// Brings an operand to the form that the inner loop reads.
#include "base/runtime.hpp"
#include "product/plan.hpp"
#include "terms/forms.hpp"
#include "terms/sort.hpp"

namespace poisson::product {
namespace {

// Appends the mirror images of all the terms: multipliers and sines change sign.
void append_mirror_image(const Plan& plan, Operand& operand) {
    const size_t size = operand.size(), key_words = plan.layout.words;
    std::vector<u64> zero(key_words);
    for (size_t column = plan.first_angle(); column < plan.sine(); ++column)
        operand.layout.fields[column].put(zero.data(), 0);
    u64* keys = operand.keys.extend(size * key_words);
    u64* sources = operand.sources.extend(size);
    const Field sine = plan.layout.fields[plan.sine()];
    for (size_t term = 0; term < size; ++term) {
        const u64* key = operand.key(term);
        for (size_t word = 0; word < key_words; ++word)
            *keys++ = key[word] + 2 * (zero[word] - (key[word] & plan.angle_mask[word]));
        sources[term] = (operand.sources[term] ^ sine.stored(key) * is_negated) | is_image;
    }
}

void sort_by_key(Operand& operand) {
    const size_t key_words = operand.layout.words;
    Buffer<Entry> order, spare;
    sort_keys(operand.keys.data(), key_words, operand.size(), order, spare);
    Buffer<u64> keys(operand.keys.size()), sources(operand.size());
    Pace pace;
    for (size_t place = 0; place < order.size(); ++place) {
        words::copy(operand.key(order[place].index), key_words, &keys[place * key_words]);
        sources[place] = operand.sources[order[place].index];
        pace.spend(16);
    }
    operand.keys.swap(keys);
    operand.sources.swap(sources);
}

void address_terms(const Plan& plan, Operand& operand) {
    const size_t last_word = plan.layout.words - 1;
    operand.hashed.resize(operand.size());
    for (size_t term = 0; term < operand.size(); ++term)
        operand.hashed[term] = (operand.key(term)[last_word] & plan.inner_mask) * golden_multiplier;
    if (!plan.dense) return;
    operand.dense.resize(operand.size());
    Pace pace;
    for (Block& block : operand.blocks) {
        block.dense_low = ~u64(0);
        for (size_t term = block.begin; term < block.begin + block.size; ++term) {
            u64 place = 0;
            for (const DenseIndex::Axis& axis : plan.dense->axes)
                place += plan.layout.fields[axis.column].stored(operand.key(term)) * axis.stride;
            operand.dense[term] = place;
            const u64 extent = plan.dense->extent(plan.layout, operand.key(term), place);
            block.dense_low = std::min(block.dense_low, extent);
            block.dense_high = std::max(block.dense_high, extent);
        }
        pace.spend(8 * block.size);
    }
}

bool signed_magnitude(const Operand& operand, size_t term, u64* magnitude) {
    const u64 source = operand.sources[term];
    const Terms& terms = *operand.terms;
    return words::magnitude(terms.value(source_term(source)), terms.width, magnitude) !=
           bool(source & is_negated);
}

} // namespace

void load_keys(const Plan& plan, Operand& operand, bool with_mirror_image) {
    const Terms& terms = *operand.terms;
    const size_t grades = plan.grades.size(), key_words = plan.layout.words;
    KeyConverter converter(operand.layout);
    for (size_t grade = 0; grade < grades; ++grade) converter.add(grade, plan.grades[grade]);
    for (size_t column = 0; column < terms.ranges.size(); ++column)
        converter.add(grades + column, column);

    Pace pace;
    for (size_t begin = 0; begin < terms.size; begin += form_stretch) {
        const size_t count = std::min(form_stretch, terms.size - begin);
        pace.spend(count * operand.ranges.size());
        bool has_partner[form_stretch];
        u64 degrees[form_stretch];
        std::fill_n(has_partner, count, true);
        for (size_t grade = 0; grade < grades; ++grade) {
            write_form(terms, plan.grades[grade], begin, begin + count, degrees);
            for (size_t i = 0; i < count; ++i)
                has_partner[i] &= i64(degrees[i]) <= operand.ranges[grade].high;
        }
        const size_t start = operand.sources.size();
        u64 *keys = operand.keys.extend(count * key_words),
            *sources = operand.sources.extend(count);
        converter.write(terms, begin, begin + count, keys);
        size_t kept = 0;
        for (size_t i = 0; i < count; ++i) {
            for (size_t word = 0; word < key_words; ++word)
                keys[kept * key_words + word] = keys[i * key_words + word];
            sources[kept] = source_step * (begin + i);
            kept += has_partner[i];
        }
        operand.keys.resize((start + kept) * key_words);
        operand.sources.resize(start + kept);
    }
    if (with_mirror_image) append_mirror_image(plan, operand);
    if (with_mirror_image || grades) sort_by_key(operand);
    for (size_t term = 0; term < operand.size(); ++term) {
        const u64 grade = grades ? plan.layout.fields[0].stored(operand.key(term)) : 0;
        if (!term || operand.groups.back().grade != grade)
            operand.groups.push_back({grade, term, term});
        ++operand.groups.back().end;
    }
}

void form_blocks(const Plan& plan, Operand& operand, bool with_mirror_image) {
    const size_t key_words = plan.layout.words;
    const std::vector<u64> outer_mask = plan.layout.mask(0, plan.split);
    Pace pace;
    for (size_t group = 0; group < operand.groups.size(); ++group) {
        const size_t begin = operand.groups[group].begin;
        for (size_t term = begin; term < operand.groups[group].end; ++term) {
            bool starts_block = term == begin;
            for (size_t word = 0; word < key_words && !starts_block; ++word)
                starts_block =
                    (operand.key(term)[word] ^ operand.key(term - 1)[word]) & outer_mask[word];
            if (starts_block) operand.blocks.push_back({term, 0, group});
            ++operand.blocks.back().size;
            pace.spend(8);
        }
    }
    if (with_mirror_image) {
        const size_t size = operand.size(), count = operand.blocks.size();
        append_mirror_image(plan, operand);
        for (size_t index = 0; index < count; ++index) {
            Block image = operand.blocks[index];
            image.begin += size;
            image.mirrored = true;
            operand.blocks.push_back(image);
        }
    }
    for (const Block& block : operand.blocks)
        for (size_t word = 0; word < key_words; ++word)
            operand.outer_keys.push_back(operand.key(block.begin)[word] & outer_mask[word]);
    address_terms(plan, operand);
    if (plan.floating) return;
    for (Block& block : operand.blocks)
        for (size_t term = block.begin; term < block.begin + block.size; ++term)
            block.bits = std::max(block.bits, operand.bits_of(term));
}

void load_coefficients(const Plan& plan, Operand& operand) {
    const Terms& terms = *operand.terms;
    if (plan.residues) {
        const Moduli& moduli = *plan.residues->moduli;
        operand.residues.resize(operand.size() * moduli.count());
        for_stretches(
            operand.size(), 20 + moduli.count() * terms.width, [&](size_t begin, size_t end) {
                std::vector<u64> magnitude(terms.width);
                Pace pace;
                for (size_t term = begin; term < end; ++term) {
                    const bool negative = signed_magnitude(operand, term, magnitude.data());
                    moduli.residues(magnitude.data(), terms.width, negative,
                                    &operand.residues[term * moduli.count()]);
                    pace.spend(moduli.count() * terms.width);
                }
            });
        return;
    }
    std::vector<u64> magnitude(terms.width);
    const u64 mask = (u64(1) << plan.radix) - 1;
    Pace pace;
    for (Block& block : operand.blocks) {
        block.limb_offset = operand.limbs.size();
        block.limb_count = terms.floating ? 2 : block.bits / plan.radix + 1;
        i64* out = operand.limbs.extend(block.size * block.limb_count);
        for (size_t term = block.begin; term < block.begin + block.size; ++term) {
            pace.spend(4 * terms.width);
            if (terms.floating) {
                const u64 source = operand.sources[term];
                const u64 value = *terms.value(source_term(source));
                *out++ = i64(value ^ (source & is_negated) << 63);
                *out++ = i64(value) & INT64_MAX;
                continue;
            }
            const bool negative = signed_magnitude(operand, term, magnitude.data());
            for (size_t limb = 0; limb < block.limb_count; ++limb) {
                const u64 size =
                    words::window(magnitude.data(), terms.width, limb * plan.radix) & mask;
                *out++ = negative ? -i64(size) : i64(size);
            }
        }
    }
}

void load_magnitudes(Operand& operand) {
    const Terms& terms = *operand.terms;
    operand.magnitudes.reserve(operand.size());
    // Exponents come in steps, so that most sums meet equal ones. A scale is at least 2^-step.
    // The step is the most whole words for which two scales have a normal product: 2 step < 1022.
    constexpr size_t step = 448;
    for (size_t term = 0; term < operand.size(); ++term) {
        const Magnitude own =
            Magnitude::of(terms.value(source_term(operand.sources[term])), terms.width);
        const i64 exponent = i64(terms.bits - (terms.bits - operand.bits_of(term)) / step * step);
        operand.magnitudes.push_back(
            {std::ldexp(own.scale, int(own.exponent - exponent)), exponent});
    }
}

} // namespace poisson::product
