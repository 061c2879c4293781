// How a product is laid out before any pair is formed.
//
// A working key is a row with weighted degrees ("grades") in front, packed so that the keys of a
// pair add. It is split into an outer part and an inner part of one word. The terms of an operand
// that share an outer part are a block; the terms of the result that share one are a slice.
//
// With u = -i, cos x = Re exp(ix) and sin x = Re u exp(ix), and Re a Re b = Re a (b + b*) / 2. So
// the sine column is an exponent of u, and the right operand is joined by its mirror image b*.
// What is left is a product of polynomials, with u^2 = -1 and the signs of arguments normalised
// once for each slice.
#pragma once

#include <optional>

#include "operations/operations.hpp"
#include "product/moduli.hpp"
#include "terms/cancellation.hpp"

namespace poisson::product {

// The terms of an operand that have the same value of the first grade.
struct Group {
    u64 grade;
    size_t begin, end;
    Integer content{1}; // a factor of all their numerators
};

struct Block {
    size_t begin, size, group;
    size_t bits = 0;                        // no numerator exceeds 2^bits in size
    size_t limb_offset = 0, limb_count = 0; // in Operand::limbs; for each term
    u64 dense_low = 0, dense_high = 0;      // see DenseIndex::extent
    bool mirrored = false;
};

// A source is the index of a term times `source_step`, plus these flags.
constexpr u64 is_negated = 1, is_image = 2, source_step = 4;
inline size_t source_term(u64 source) { return source / source_step; }

struct Operand {
    const Terms* terms;
    std::vector<Range> ranges; // of the working columns
    Layout layout;             // the plan's fields, with this operand's offsets
    Buffer<u64> keys;
    Buffer<u64> sources;
    std::vector<Group> groups;
    memory::Vector<Block> blocks;
    Buffer<u64> outer_keys;    // of the blocks
    Buffer<u64> hashed, dense; // the two addresses of each term; both add across a pair
    // The coefficients, in one of two forms. Signed limbs are short enough that sums of their
    // products fit 128 bits, so the inner loop carries nothing. A float is two limbs: its bits,
    // and those of its magnitude.
    Buffer<i64> limbs;
    Buffer<std::int32_t> residues;
    memory::Vector<Magnitude> magnitudes; // of the numerators, in multiple precision

    size_t size() const { return sources.size(); }
    const u64* key(size_t term) const { return keys.data() + term * layout.words; }
    size_t bits_of(size_t term) const {
        return words::signed_bits(terms->value(source_term(sources[term])), terms->width);
    }
    const u64* outer_key(size_t block) const { return outer_keys.data() + block * layout.words; }
};

// Addresses the accumulators of a slice directly: by place in the box of the inner columns, or,
// where the exponents fill only a simplex of it, by Brumberg's number.
struct DenseIndex {
    struct Axis {
        size_t column;
        u64 length, stride;
    };
    std::vector<Axis> axes;
    size_t simplex_axes = 0; // the leading axes that are numbered; 0 for a plain box
    u64 tail_cells = 1;      // cells of the other axes
    u64 simplex_degree = 0, box_cells = 1, cells = 1;
    // One inner exponent follows from a grade and the others, and needs no axis.
    std::optional<size_t> implied_column;
    size_t implying_grade = 0;
    i64 implied_weight = 0;

    Buffer<u32> cell_of_place;    // for a simplex
    Buffer<u64> key_of_cell;      // the inner key, less the implied exponent
    Buffer<u64> grade_of_cell;    // its share of the implying grade
    std::vector<u64> cells_below; // for each degree of a simplex

    // A term's place in a plain box, or its degree in a simplex. Either adds across a pair.
    u64 extent(const Layout& layout, const u64* key, u64 place) const;
};

// A factor of every numerator in one grade of the result.
struct GradeContent {
    u64 grade;
    Integer content;
    Integer factor;               // what is left of it over the reduced denominator
    std::vector<double> inverses; // of the content, for each prime

    size_t bits_left(size_t bits) const {
        return std::max(bits + 1, content.bits()) - content.bits();
    }
};

struct Residues {
    int prime_bits;
    const Moduli* moduli;               // of the operands; a slice may use just the first few
    std::vector<GradeContent> contents; // by grade, or one for them all

    const GradeContent& content_of(u64 grade) const {
        return *std::partition_point(contents.begin(), contents.end() - 1,
                                     [=](const GradeContent& item) { return item.grade < grade; });
    }
};

struct Plan {
    Shape shape;
    bool floating, trigonometric;
    Rounding rounding;
    std::vector<Form> grades;
    std::vector<u64> grade_bounds; // of the stored grades, for those that are limits
    std::vector<Range> ranges;
    Layout layout;
    std::vector<u64> angle_mask, zero_angles;
    Operand left, right;
    size_t summand_bits; // fewer than 2^summand_bits products add up to a term
    size_t radix;        // bits of a limb
    double pairs = 0, tasks = 0;
    size_t split = 0; // the first inner column
    u64 inner_mask = 0;
    std::optional<DenseIndex> dense;
    std::optional<Residues> residues;
    Integer denominator;
    size_t result_bits = 0;

    size_t first_angle() const { return grades.size() + shape.powers; }
    size_t sine() const { return grades.size() + shape.sine(); }
    size_t result_width() const { return floating ? 1 : words::width_for(result_bits + 1); }
    bool outer_has_angles() const { return trigonometric && split > first_angle(); }
    bool within_first_limit(u64 grade) const {
        return grade_bounds.empty() || grade < grade_bounds[0];
    }
};

// A pair of blocks.
struct Task {
    size_t left, right;
};

// Consecutive terms of the result, still under their working keys.
struct Piece {
    Buffer<u64> keys, values;
    Buffer<double> cancellation;
    bool underflowed = false;
};

// The hash of an inner key is its product with golden_multiplier. So the hashes of a pair add, and
// the inverse modulo 2^64 gives the key back.
constexpr u64 golden_inverse = 0xf1de83e19937733d;
static_assert(golden_multiplier * golden_inverse == 1);

// The nanoseconds to list, sort and start one task. An estimate; see split.cpp.
constexpr double task_cost = 30;

// plan.cpp. Gives nothing if no pair is within the limits.
std::optional<Plan> make_plan(const Terms& a, const Terms& b, const std::vector<Limit>& limits);

// operand.cpp
void load_keys(const Plan& plan, Operand& operand, bool with_mirror_image);
void form_blocks(const Plan& plan, Operand& operand, bool with_mirror_image);
void load_coefficients(const Plan& plan, Operand& operand);
void load_magnitudes(Operand& operand);

// split.cpp. Sets the counts of pairs and tasks, and the split of least estimated cost.
void choose_split(Plan& plan);

// dense_index.cpp
std::optional<DenseIndex> measure_dense_index(const Plan& plan, size_t split);
void fill_dense_index(const Plan& plan, DenseIndex& index);

// residues.cpp. Where they pay, sets the residues, and shortens the result by its known factor.
void choose_residues(Plan& plan);

} // namespace poisson::product
