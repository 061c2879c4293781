// Keys seldom come in random order, so the method is chosen by one look at them: insertion if they
// are few or all near their places, a natural merge sort if they form few ascending runs, and
// otherwise a radix sort from the lowest digit (Knuth, The Art of Computer Programming, vol. 3,
// sections 5.2.1, 5.2.4 and 5.2.5). All are stable, so the choice changes no result.
#include "terms/sort.hpp"

#include <vector>

#include "base/runtime.hpp"
#include "terms/layout.hpp"

namespace poisson {
namespace {

// Round choices.
constexpr size_t most_for_insertion = 24; // entries
constexpr size_t shortest_run = 8;        // of a merge; shorter ones are lengthened by insertion
constexpr size_t longest_cheap_run = 64;  // with runs longer on average, insertion is not tried
// Insertion is given up once an entry moves this far, or all have moved more than `mean_moves` on
// average, with `spare_moves` allowed at the start. So a failed attempt takes linear time.
constexpr size_t farthest_move = 32, mean_moves = 2, spare_moves = 64;
// A digit has about as many values as there are entries. Its counters, 2^11 words at most, fill
// half of a first cache of 32 KiB. The least is a round choice, which saves short sorts some
// passes.
constexpr int least_digit_bits = 6, most_digit_bits = 11;
// Entries between checks for an interrupt: about a millisecond of work.
constexpr size_t entries_between_checks = 1 << 18;

template <class Less> void insertion_sort(Entry* begin, Entry* end, Less less) {
    for (Entry* next = begin; next < end; ++next) {
        const Entry moving = *next;
        Entry* place = next;
        for (; place > begin && less(moving, place[-1]); --place) *place = place[-1];
        *place = moving;
    }
}

// Sorts entries that are all near their places, as after a change of the last columns, or soon
// gives up. Equal entries stay in order either way.
template <class Less> bool sort_if_nearly_sorted(Buffer<Entry>& entries, Less less) {
    size_t moves = 0;
    for (size_t next = 1; next < entries.size(); ++next) {
        if (next % entries_between_checks == 0) check_interrupt();
        const Entry moving = entries[next];
        size_t place = next;
        for (; place && less(moving, entries[place - 1]); --place) {
            if (next - place == farthest_move) break;
            entries[place] = entries[place - 1];
        }
        entries[place] = moving;
        moves += next - place;
        if (next - place == farthest_move || moves > mean_moves * next + spare_moves) return false;
    }
    return true;
}

template <class Less>
void merge(const Entry* a, const Entry* middle, const Entry* end, Entry* out, Less less) {
    const Entry* b = middle;
    while (a < middle && b < end) {
        const size_t steps =
            std::min<size_t>(size_t(std::min(middle - a, end - b)), entries_between_checks);
        for (size_t step = 0; step < steps; ++step) *out++ = less(*b, *a) ? *b++ : *a++;
        if (steps == entries_between_checks) check_interrupt();
    }
    std::copy(b, end, std::copy(a, middle, out));
}

// Merges the ascending runs already there, which is all that a sum of series needs.
template <class Less> void merge_sort(Buffer<Entry>& entries, Buffer<Entry>& spare, Less less) {
    const size_t count = entries.size();
    std::vector<size_t> starts;
    Pace pace;
    for (size_t begin = 0, end; begin < count; begin = end) {
        end = begin + 1;
        while (end < count && !less(entries[end], entries[end - 1])) ++end;
        if (end - begin < shortest_run) {
            end = std::min(count, begin + shortest_run);
            insertion_sort(entries.data() + begin, entries.data() + end, less);
        }
        starts.push_back(begin);
        pace.spend(16 * (end - begin));
    }
    if (starts.size() > 1) spare.resize(count);
    while (starts.size() > 1) {
        auto start = [&](size_t run) { return run < starts.size() ? starts[run] : count; };
        const size_t merges = (starts.size() + 1) / 2,
                     items = std::min(merges, stretch_count(count));
        auto merge_some = [&](size_t item, size_t) {
            const Entry* from = entries.data();
            for (size_t pair = merges * item / items; pair < merges * (item + 1) / items; ++pair)
                merge(from + start(2 * pair), from + start(2 * pair + 1),
                      from + start(2 * pair + 2), spare.data() + start(2 * pair), less);
        };
        if (items == 1)
            merge_some(0, 0);
        else
            parallel_for(items, workers_for(3.0 * double(count)), merge_some);
        for (size_t pair = 0; pair < merges; ++pair) starts[pair] = starts[2 * pair];
        starts.resize((starts.size() + 1) / 2);
        entries.swap(spare);
    }
}

// One pass for each digit in which some keys differ.
void radix_sort(Buffer<Entry>& entries, Buffer<Entry>& spare, u64 varying, int digit_bits) {
    const u64 mask = (u64(1) << digit_bits) - 1;
    size_t places[1 << most_digit_bits];
    spare.resize(entries.size());
    while (varying) {
        const int shift = __builtin_ctzll(varying);
        const u64 used = mask >> (digit_bits - bit_length(varying >> shift & mask));
        varying &= ~(mask << shift);
        std::fill_n(places, used + 1, size_t(0));
        for (const Entry& entry : entries) ++places[entry.key >> shift & used];
        size_t total = 0;
        for (size_t digit = 0; digit <= used; ++digit) total += std::exchange(places[digit], total);
        for (size_t begin = 0; begin < entries.size(); begin += entries_between_checks) {
            if (begin) check_interrupt();
            const size_t end = std::min(entries.size(), begin + entries_between_checks);
            for (size_t i = begin; i < end; ++i)
                spare[places[entries[i].key >> shift & used]++] = entries[i];
        }
        entries.swap(spare);
    }
}

} // namespace

void sort_entries(Buffer<Entry>& entries, Buffer<Entry>& spare) {
    auto less = [](const Entry& a, const Entry& b) { return a.key < b.key; };
    if (entries.size() <= most_for_insertion)
        return insertion_sort(entries.begin(), entries.end(), less);
    u64 varying = 0;
    size_t descents = 0;
    for (size_t i = 1; i < entries.size(); ++i) {
        varying |= entries[i].key ^ entries[0].key;
        descents += entries[i].key < entries[i - 1].key;
    }
    if (!descents ||
        (descents > entries.size() / longest_cheap_run && sort_if_nearly_sorted(entries, less)))
        return;
    const int digit_bits =
        std::clamp(bit_length(entries.size()), least_digit_bits, most_digit_bits);
    int radix_passes = 0;
    for (u64 rest = varying; rest; ++radix_passes)
        rest &= ~(((u64(1) << digit_bits) - 1) << __builtin_ctzll(rest));
    // Merging takes log2(runs) passes.
    if (radix_passes < bit_length(descents))
        radix_sort(entries, spare, varying, digit_bits);
    else
        merge_sort(entries, spare, less);
}

void sort_keys(const u64* keys, size_t words, size_t count, Buffer<Entry>& order,
               Buffer<Entry>& spare) {
    order.resize(count);
    for_stretches(count, 2, [&](size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) order[i] = {keys[i * words], i};
    });
    if (words == 1) return sort_entries(order, spare);
    merge_sort(order, spare, [=](const Entry& a, const Entry& b) {
        if (a.key != b.key) return a.key < b.key;
        return compare_keys(keys + a.index * words, keys + b.index * words, words) < 0;
    });
}

} // namespace poisson
