// Linear forms in the columns, taken over many keys at once and without unpacking them.
#pragma once

#include "base/runtime.hpp"
#include "terms/terms.hpp"

namespace poisson {

// The terms taken at a time. Their keys and values are 4 KiB a word, so with keys of a few words
// all the passes stay in a first cache of 32 KiB.
constexpr size_t form_stretch = 512;

// Writes the form plus `offset`, modulo 2^64, for terms [begin, end), `stride` words apart.
// It makes a pass for each column, so the stretch should fit the cache.
void write_form(const Terms& terms, const Form& form, size_t begin, size_t end, u64* out,
                size_t stride = 1, u64 offset = 0);

// Calls visit(term, value of the form) for every term in order.
template <class Visit> void visit_form(const Terms& terms, const Form& form, Visit visit) {

    u64 values[form_stretch];
    Pace pace;
    for (size_t begin = 0; begin < terms.size; begin += form_stretch) {
        const size_t end = std::min(terms.size, begin + form_stretch);
        write_form(terms, form, begin, end, values);
        for (size_t term = begin; term < end; ++term) visit(term, i64(values[term - begin]));
        pace.spend(form_stretch * (2 + form.size()));
    }
}

// Makes keys of one layout from those of another. If each new column is a form in the old ones,
// so is each new word. A column that is given no form comes out as 0.
class KeyConverter {
  public:
    explicit KeyConverter(const Layout& target);

    void add(size_t column, size_t source_column, i64 weight = 1);
    void add(size_t column, const Form& form) {
        for (auto [source_column, weight] : form) add(column, source_column, weight);
    }
    void write(const Terms& source, size_t begin, size_t end, u64* keys) const;

  private:
    struct Word {
        Form form;
        u64 offset = 0;
    };
    const Layout& target_;
    std::vector<Word> words_;
};

} // namespace poisson
