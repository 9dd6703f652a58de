#include "xfilter/index/terms.h"

namespace xfilter::index {
namespace {

bool is_whole(Look look) { return look == Look::STRING || look == Look::NUMBER; }
size_t strides_of(Text text) { return (text.size() - !text.empty()) / 8 + 1; }
size_t load_of(Look look, Text text) { return is_whole(look) ? 1 : strides_of(text); }

// Calls passed(state) for each stride that the text goes beyond. A suffix is read backwards.
template <class Passed> uint64_t hash_of(Id subject, Look look, Text text, Passed passed) {
    auto take_word = [&](size_t size) {
        uint64_t word = load_short(look == Look::SUFFIX ? text.data() + text.size() - size : text.data(), size);
        look == Look::SUFFIX ? text.remove_suffix(size) : text.remove_prefix(size);
        return look == Look::SUFFIX && size ? __builtin_bswap64(word) >> (64 - 8 * size) : word;
    };
    uint64_t state = StrideHash::start(subject, look);
    while (text.size() > 8)
        passed(state = StrideHash::pass(state, take_word(8)));
    size_t size = text.size();
    return StrideHash::finish(state, take_word(size), size);
}

} // namespace

Id Terms::add(Id subject, Look look, Text text, double number) {
    number += 0.0; // -0 equals 0
    if (look == Look::NUMBER)
        text = {reinterpret_cast<const char *>(&number), sizeof number};
    uint32_t hash = hash_of(subject, look, text, [](uint64_t) {});
    if (Id known = find(subject, look, text, hash))
        return terms.share(known);

    std::unique_ptr<TermSet> &slot = subjects[subject].sets[size_t(look)];
    std::unique_ptr<TermSet> fresh = slot ? nullptr : std::make_unique<TermSet>();
    TermSet &set = slot ? *slot : *fresh;
    make_room(set, look, text);
    Id id = terms.insert(hash, {ShortText(text), subject, uint32_t(set.members.size()), uint32_t(look)});
    set.members.push_back(id);
    enter(set, terms[id]);
    if (fresh)
        slot = std::move(fresh);
    return id;
}

void Terms::make_room(TermSet &set, Look look, Text added) {
    xfilter::make_room(set.members);
    set.lengths.resize(std::max(set.lengths.size(), strides_of(added)));
    if (set.load + load_of(look, added) <= set.capacity)
        return;
    size_t load = load_of(look, added), count = set.members.size() + 1, short_count = 1;
    for (Id member : is_whole(look) ? std::span<Id>() : set.members)
        load += strides_of(text(member)), short_count += text(member).size() < Sieve::WIDE_WINDOW;
    load += is_whole(look) ? set.members.size() : 0;
    size_t capacity = load + load / 2;
    Sieve sieve = look == Look::SUBSTRING ? Sieve(count, short_count) : Sieve();
    set.bloom = Bloom(capacity);
    set.sieve = std::move(sieve), set.capacity = capacity, set.load = 0;
    std::ranges::fill(set.lengths, 0);
    for (Id member : set.members)
        enter(set, terms[member]);
}

void Terms::enter(TermSet &set, const Term &term) noexcept {
    Text text = term.text.text();
    size_t last = text.size() - !text.empty();
    set.lengths[last / 8] |= 1 << last % 8;
    set.load += load_of(Look(term.look), text);
    set.bloom.add(hash_of(term.subject, Look(term.look), text, [&](uint64_t stride) {
        if (!is_whole(Look(term.look)))
            set.bloom.add(stride);
    }));
    if (Look(term.look) == Look::SUBSTRING)
        set.sieve.add(text);
}

void Terms::release(Id id) noexcept {
    terms.release(id, [&](Term &term) {
        std::unique_ptr<TermSet> &set = subjects[term.subject].sets[term.look];
        terms[set->members[term.position] = set->members.back()].position = term.position;
        set->members.pop_back();
        if (set->members.empty())
            set.reset();
    });
}

} // namespace xfilter::index
