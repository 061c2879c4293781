// A form is summed one field at a time over all the keys, in loops that the compiler vectorises.
// Words wrap modulo 2^64 on the way, which is harmless where form_bounds() has bounded the result.
#include "terms/forms.hpp"

namespace poisson {

void write_form(const Terms& terms, const Form& form, size_t begin, size_t end, u64* out,
                size_t stride, u64 offset) {
    const size_t count = end - begin, key_words = terms.layout.words;
    for (auto [column, weight] : form) offset += u64(terms.layout.fields[column].low) * u64(weight);
    for (size_t i = 0; i < count; ++i) out[i * stride] = offset;

    // Neighbouring fields that stay neighbours are read as one.
    Field run{};
    u64 run_weight = 0;
    auto add_run = [&] {
        if (!run.mask) return;
        const Field field = run;
        const u64 weight = run_weight, *keys = terms.key(begin);
        if (key_words == 1 && stride == 1 && weight && !(weight & (weight - 1))) {
            const int raise = bit_length(weight) - 1; // a shift, unlike a product, runs in vectors
            for (size_t i = 0; i < count; ++i)
                out[i] += (keys[i] >> field.shift & field.mask) << raise;
        } else {
            for (size_t i = 0; i < count; ++i)
                out[i * stride] += field.stored(keys + i * key_words) * weight;
        }
    };
    for (auto [column, weight] : form) {
        Field field = terms.layout.fields[column];
        if (!field.mask) continue;
        const u32 bits = u32(bit_length(field.mask));
        if (field.word == run.word && field.shift + bits == run.shift &&
            u64(weight) << bits == run_weight)
            field.mask |= run.mask << bits;
        else
            add_run();
        run = field;
        run_weight = u64(weight);
    }
    add_run();
}

KeyConverter::KeyConverter(const Layout& target) : target_(target), words_(target.words) {
    for (const Field& field : target.fields)
        if (field.mask) words_[field.word].offset -= u64(field.low) << field.shift;
    for (Word& word : words_) word.form.reserve(target.fields.size() / target.words);
}

void KeyConverter::add(size_t column, size_t source_column, i64 weight) {
    const Field& field = target_.fields[column];
    if (field.mask)
        words_[field.word].form.emplace_back(source_column, i64(u64(weight) << field.shift));
}

void KeyConverter::write(const Terms& source, size_t begin, size_t end, u64* keys) const {
    if (begin == end) return;
    for (size_t word = 0; word < words_.size(); ++word)
        write_form(source, words_[word].form, begin, end, keys + word, words_.size(),
                   words_[word].offset);
}

} // namespace poisson
