// The scan's values of one chunk, read out as the lanes of one machine that pass a test.
#pragma once

#include "xfilter/engines/stream/machine.h"
#include "xfilter/scan/scan.h"

namespace xfilter::stream {

class Readings {
  public:
    explicit Readings(scan::Scan &scan) : scan(scan) {}

    void begin_chunk() { machine = nullptr; }
    void turn_to(const Machine &);
    LaneSet passing(Id formula, Row);
    // The rows at which some lane passes a MEMBER. Each is packed with the index of its term, and they ascend.
    std::span<const uint64_t> hits(Id formula);
    // Beside a hit, for a row whose value is unknown.
    static constexpr Id EVERY_TERM = NO_ROW;

  private:
    scan::Scan &scan;
    const Machine *machine = nullptr;
    Memo<std::span<const uint64_t>> known;
    Arena arena;
    std::vector<uint64_t> found;
};

} // namespace xfilter::stream
