// One document on the streaming engine. After each chunk the new rows of the tape are scanned as a whole document's
// would be, each shape's streams are handed to XSQ, and the tape is cut back to what is still needed.
//
// A shape with no state can match in a chunk only if its trigger fires there, or if one of its steps matches an element
// that stays open. Other shapes are not run at all, so a chunk costs nothing for the queries that it does not concern.
#pragma once

#include "xfilter/engines/stream/cells.h"
#include "xfilter/engines/stream/extraction.h"

namespace xfilter::stream {

class Stream {
  public:
    Stream(std::shared_ptr<const Roster> roster, scan::Circumstances circumstances, bool keeps_nodes);

    // Reads what is new on the tape. The buffer then has the chunk's matches, in document order, and its failures.
    void advance(const index::Index &, Tape &);
    // Gives about how many bytes are still held. Past the limit, it is exact.
    size_t cut(size_t limit, bool keeps_document);
    // Stops the queries that hold the most. False if none holds anything.
    bool shed(const std::string &cause);
    // Each query's count, if nodes are not kept.
    std::vector<std::pair<Id, uint64_t>> counts() const;

    scan::Scan scan;
    Cells cells;
    uint8_t algorithms = 0;                  // of the joins, that have run
    std::vector<std::optional<Text>> fields; // of the matches, in their order
    std::vector<Failure> field_errors;

  private:
    std::shared_ptr<const Roster> roster;
    scan::Circumstances circumstances;
    std::vector<Id> machine_numbers; // by shape, from 1
    std::vector<std::unique_ptr<Machine>> machines;
    std::vector<Id> active; // the shapes whose machines have state
    std::vector<Row> open;  // by depth
    std::vector<Row> spine, kept;
    Row first_new = 0;
    size_t kept_bytes = 0;
    std::vector<Id> engaged;
    Extraction extraction{scan, cells.readings};

    Arena arena;

    void add_fields();
    void find_open();
    void engage();
    Machine &machine_of(Id shape);
    void run(Machine &);
    void stop(Machine &, const std::string &cause);
    size_t bookkeeping() const;
};

} // namespace xfilter::stream
