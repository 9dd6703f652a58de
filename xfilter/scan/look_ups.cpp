#include "xfilter/scan/look_ups.h"

#include <cstring>

namespace xfilter::scan {
namespace {

using index::Look;
using index::StrideHash;
using index::TermSet;

constexpr size_t BATCH = 128, PADDING = 16, COPIED_BYTES = 1 << 16;
// A value is worth remembering, for the elements inside it, from this size on.
constexpr size_t LONG_VALUE = 256;
// So few substrings are found faster one by one.
constexpr size_t FEW_PATTERNS = 2;

const char *find(Text text, Text pattern) {
    return static_cast<const char *>(memmem(text.data(), text.size(), pattern.data(), pattern.size()));
}

bool is_part_of(Text part, Text whole) {
    return uintptr_t(part.data()) >= uintptr_t(whole.data()) &&
           uintptr_t(part.data() + part.size()) <= uintptr_t(whole.data() + whole.size());
}

// Eight bytes, so far in from the text's start, or from its end and backwards. Those outside the text are arbitrary.
template <bool BACKWARDS> uint64_t word_at(Text text, size_t offset) {
    if (!BACKWARDS)
        return load<uint64_t>(text.data() + offset);
    size_t size = std::min<size_t>(text.size() - offset, 8);
    return __builtin_bswap64(load<uint64_t>(text.data() + text.size() - offset - size)) >> (64 - 8 * size);
}

} // namespace

void LookUps::begin(const index::Terms &all, Id id) {
    terms = &all, subject = id, tested = &all.subjects[id];
    texts.size = numbers.size = searched.size = short_candidates.size = long_candidates.size = probes.size = 0;
    recycle(found), copies.clear();
    enclosing = {}, found_limit = 1 << 12, copied_bytes = 0;
    for (const auto &set : tested->sets)
        if (set)
            __builtin_prefetch(&set->bloom), __builtin_prefetch(&set->sieve);
}

void LookUps::add(Text text, Row row, bool nests) {
    texts.push({text, row});
    if (tested->set(Look::SUBSTRING)) {
        if (is_part_of(text, enclosing) && occurrences.size() <= text.size())
            search_inside(text, row);
        else if (nests && text.size() >= LONG_VALUE && !is_part_of(text, enclosing))
            search_enclosing(text, row);
        else
            searched.push({text, row});
    }
    if (texts.size == BATCH || copied_bytes > COPIED_BYTES)
        flush();
}

void LookUps::add_copy(Text text, Row row) {
    char *copy = copies.allocate<char>(text.size() + PADDING);
    text.copy(copy, text.size());
    copied_bytes += text.size();
    add({copy, text.size()}, row, false);
}

void LookUps::add_number(const double &number, Row row) {
    numbers.push({{reinterpret_cast<const char *>(&number), sizeof number}, row});
    if (numbers.size == BATCH)
        flush();
}

std::span<const uint64_t> LookUps::finish() {
    flush();
    return sort_distinct(std::span(found));
}

void LookUps::flush() {
    for (Look look : {Look::STRING, Look::PREFIX, Look::SUFFIX})
        if (const TermSet *set = tested->set(look))
            set->bloom.prefetch(texts.size * (look == Look::STRING ? 1 : 8)), __builtin_prefetch(set->lengths.data());
    if (tested->set(Look::STRING))
        find_equal(Look::STRING, texts.all());
    if (tested->set(Look::PREFIX))
        find_prefixes<false>(Look::PREFIX, texts.all(), 0xFF);
    if (tested->set(Look::SUFFIX))
        find_prefixes<true>(Look::SUFFIX, texts.all(), 0xFF);
    if (tested->set(Look::SUBSTRING))
        find_substrings();
    if (numbers.size)
        find_equal(Look::NUMBER, numbers.all());
    texts.size = numbers.size = copied_bytes = 0;
    copies.rewind({});
}

void LookUps::find_equal(Look look, std::span<const Value> values) {
    const TermSet &set = *tested->set(look);
    Probe *passed = probes.room(values.size());
    size_t count = 0;
    for (const Value &value : values) {
        if (value.text.size() > 8 * set.lengths.size())
            continue;
        uint64_t state = StrideHash::start(subject, look);
        size_t offset = 0;
        for (; offset + 8 < value.text.size(); offset += 8)
            state = StrideHash::pass(state, word_at<false>(value.text, offset));
        uint64_t hash = StrideHash::finish(state, word_at<false>(value.text, offset), value.text.size() - offset);
        passed[count] = {value.text, value.row, uint32_t(hash)}, count += set.bloom.view().may_have(hash);
    }
    probes.size = count;
    confirm(look);
}

// Stride by stride. A value goes on to the next only if some term shares all its strides so far.
template <bool BACKWARDS>
void LookUps::find_prefixes(Look look, std::span<const Value> values, unsigned first_lengths) {
    const TermSet &set = *tested->set(look);
    const index::Bloom::View bloom = set.bloom.view();
    Value *alive = active.room(values.size());
    size_t count = 0;
    for (const Value &value : values)
        alive[count] = {value.text, value.row, StrideHash::start(subject, look)}, count += !value.text.empty();
    for (size_t offset = 0; count && offset / 8 < set.lengths.size(); offset += 8) {
        unsigned lengths = set.lengths[offset / 8] & std::exchange(first_lengths, 0xFF);
        Probe *passed = probes.room(8 * count);
        size_t passed_count = probes.size, kept = 0;
        for (Value value : std::span(alive, count)) {
            uint64_t word = word_at<BACKWARDS>(value.text, offset);
            unsigned sizes = 0;
#pragma GCC unroll 8
            for (size_t size = 1; size <= 8; size++)
                if (lengths >> (size - 1) & 1)
                    sizes |= bloom.may_have(StrideHash::finish(value.state, word, size)) << (size - 1);
            for (sizes &= (1 << std::min<size_t>(value.text.size() - offset, 8)) - 1; sizes; sizes &= sizes - 1) {
                size_t size = std::countr_zero(sizes) + 1, start = BACKWARDS ? value.text.size() - offset - size : 0;
                passed[passed_count++] = {{value.text.data() + start, offset + size},
                                          value.row,
                                          uint32_t(StrideHash::finish(value.state, word, size))};
            }
            value.state = StrideHash::pass(value.state, word);
            alive[kept] = value, kept += (value.text.size() > offset + 8) & bloom.may_have(value.state);
        }
        budget.spend(4 * count);
        probes.size = passed_count, count = kept;
        if (probes.size > BATCH)
            confirm(look);
    }
    confirm(look);
}

void LookUps::find_substrings() {
    const TermSet &set = *tested->set(Look::SUBSTRING);
    size_t bytes = 0;
    for (const Value &value : searched.all())
        bytes += value.text.size();
    set.sieve.prefetch(bytes);
    for (const Value &value : searched.all()) {
        if (set.members.size() <= FEW_PATTERNS) {
            for (Id term : set.members)
                if (find(value.text, terms->text(term)))
                    found.push_back(pack(term, value.row));
            continue;
        }
        set.sieve.sift(value.text, [&](size_t start, size_t length) {
            bool is_long = length == set.sieve.longest_class();
            Filling<Value> &candidates = is_long ? long_candidates : short_candidates;
            candidates.push({{value.text.data() + start, is_long ? value.text.size() - start : length}, value.row});
            if (candidates.size == BATCH)
                try_candidates();
        });
    }
    try_candidates();
    searched.size = 0;
}

[[gnu::noinline]] void LookUps::try_candidates() {
    find_equal(Look::SUBSTRING, short_candidates.all());
    find_prefixes<false>(Look::SUBSTRING, long_candidates.all(),
                         0xFF << (tested->set(Look::SUBSTRING)->sieve.longest_class() - 1));
    short_candidates.size = long_candidates.size = 0;
}

void LookUps::search_enclosing(Text text, Row row) {
    find_substrings();
    std::vector<uint64_t> earlier = std::exchange(found, {});
    Finally restore{[&] { found.swap(earlier); }};
    searched.push({text, row});
    find_substrings();
    sort_distinct(found);
    enclosing = text, occurrences.clear();
    for (uint64_t hit : found)
        occurrences.push_back({Id(hit >> 32), nullptr});
    append(earlier, found);
}

// Nested elements are slices of one text, in ascending order, so each term's next occurrence only ever moves forward.
void LookUps::search_inside(Text text, Row row) {
    const char *end = enclosing.data() + enclosing.size();
    for (Occurrence &occurrence : occurrences) {
        Text pattern = terms->text(occurrence.term);
        if (!occurrence.next || occurrence.next < text.data()) {
            const char *next = find({text.data(), end}, pattern);
            occurrence.next = next ? next : end;
        }
        if (text.data() + text.size() - occurrence.next >= ptrdiff_t(pattern.size()))
            found.push_back(pack(occurrence.term, row));
    }
}

void LookUps::confirm(Look look) {
    std::span<const Probe> pending = probes.all();
    probes.size = 0;
    for (const Probe &probe : pending)
        terms->prefetch_slot(probe.hash);
    for (const Probe &probe : pending)
        terms->prefetch_term(probe.hash);
    for (const Probe &probe : pending) {
        budget.spend(probe.text.size() / 32 + 1);
        if (Id term = terms->find(subject, look, probe.text, probe.hash))
            found.push_back(pack(term, probe.row));
    }
    // One text can hold a term any number of times.
    if (found.size() > found_limit && look == Look::SUBSTRING)
        sort_distinct(found), found_limit = std::max(found_limit, 2 * found.size());
}

} // namespace xfilter::scan
